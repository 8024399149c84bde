"""This package lays out the network and draws it as SVG, for the map and for files."""
