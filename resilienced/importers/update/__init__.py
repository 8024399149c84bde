"""This package implements `import --update`.

A `match_` module sets a source beside the file, as a `Comparison`. From that the one `Plan` decides on `Edits`, which
the `YamlEditor` makes in place and `verify` checks.
"""
