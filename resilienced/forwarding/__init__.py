"""This package holds the forwarding models, which say where traffic goes. Each model has a module."""
