"""Format detection, and a reader for each graph format and for LSDBs."""
