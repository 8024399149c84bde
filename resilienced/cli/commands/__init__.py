"""Each command has a module here, and imports what it needs when it runs, so that `--help` is quick."""
