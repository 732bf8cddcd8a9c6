"""Centiles to read a value against: the cohort's own, or a table that the admin loaded."""
