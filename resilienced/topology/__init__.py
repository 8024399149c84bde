"""This package holds the network as designed: its model, its file format, and how names and ports are matched."""
