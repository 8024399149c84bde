"""`import --update`: plan what must change in a topology file, and edit just those places."""
