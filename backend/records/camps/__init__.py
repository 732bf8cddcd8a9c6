"""Camps: where, in which time zone, and whether for training."""
