"""Layout and SVG, for the map and for files."""
