"""This package suggests new links that remove bridges (bridge-connectivity augmentation). Start at `suggest`."""
