"""Ways of telling others: the log, metrics, Alertmanager and a webhook."""
