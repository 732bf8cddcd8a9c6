"""Scans as they happen: the agents' and the tablets' sockets."""
