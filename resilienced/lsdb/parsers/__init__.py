"""Parsers for each form in which routers print or serve an LSDB."""
