"""The outputs, which send out what the daemon knows: the log, metrics, Alertmanager and a webhook."""
