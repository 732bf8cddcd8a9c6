"""The server, on three floors: `ground`, `records` and `ways`. See docs/architecture.md."""
