"""The output that pushes alerts to Alertmanagers."""
