"""The source that receives alerts about ports from Alertmanager."""
