"""What every package may use: text, errors, JSON, kinds of setting, the HTTP client and progress."""
