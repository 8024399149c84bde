"""Forwarding models, which say where traffic goes. Each has a file; today there is one, flat SPF."""
