"""NetBox, by its API: `client` asks, `paths` finds what each link runs through, and `links` makes the network."""
