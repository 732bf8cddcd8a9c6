"""The ways in and out. None imports another, and all may import `web`."""
