"""Routes about the server itself: its health, metrics and certificate."""
