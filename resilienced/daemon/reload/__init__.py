"""Watching the topology file, parsing it off the event loop, and switching to the result."""
