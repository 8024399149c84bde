"""The output that posts reports or incidents to a URL."""
