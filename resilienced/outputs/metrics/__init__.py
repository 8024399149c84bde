"""The Prometheus metrics that the daemon exports."""
