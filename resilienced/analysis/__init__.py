"""This package answers questions about a snapshot of the network, such as its status, risks, what-if and diff."""
