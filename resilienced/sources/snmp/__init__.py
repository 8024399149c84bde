"""The source that receives SNMP traps, and the client that polls routers by SNMP."""
