"""Questions about one snapshot of the network: its table, its risks, its status, what-if and diff."""
