"""Live link state: observations in, reports out. No I/O and no clock."""
