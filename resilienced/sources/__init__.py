"""Ways of hearing about links: one file each, behind the interface in `intake`."""
