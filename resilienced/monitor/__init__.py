"""Live link state: observations go in, and reports come out. Nothing here does I/O or reads a clock."""
