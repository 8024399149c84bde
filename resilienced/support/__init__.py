"""Helpers that every package may use: text, errors, settings, the clock, the HTTP client and child processes."""
