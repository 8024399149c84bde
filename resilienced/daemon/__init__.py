"""The running service: configuration, wiring, reloads, stored state and systemd."""
