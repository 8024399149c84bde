"""The source that polls a Prometheus for the state of ports."""
