"""What to build: new links that remove bridges. `suggest` is the way in."""
