"""What the daemon keeps over a restart: the SQLite database, and the directory that holds it."""
