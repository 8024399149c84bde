"""The `link_state` source, which polls routers for their OSPF or IS-IS link-state database (LSDB)."""
