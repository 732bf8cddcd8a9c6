"""The people who are screened."""
