"""Parse OSPF and IS-IS link-state databases (LSDBs) into one model, and compare it with a topology."""
