"""The source that reads link events from devices' syslog messages."""
