"""Fit the network that places a wall's borders in a B-mode picture."""
