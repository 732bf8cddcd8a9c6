"""Reasons and notes: sentences to a caller, and codes with their values wherever they are kept."""
