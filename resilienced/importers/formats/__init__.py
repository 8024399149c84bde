"""This package detects a file's format, and has a reader for each graph format and for LSDBs."""
