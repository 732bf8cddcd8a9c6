"""The ground floor: what the server stands on. It imports nothing of the floors above."""
