"""Import from NetBox's API. `client` makes the requests, `paths` traces cables, and `links` builds the network."""
