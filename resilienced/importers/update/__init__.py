"""This package implements `import --update`. It plans the changes to a topology file, and edits only those places."""
