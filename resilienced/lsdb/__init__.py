"""OSPF and IS-IS databases, in any form, to one list of routers, LANs and adjacencies."""
