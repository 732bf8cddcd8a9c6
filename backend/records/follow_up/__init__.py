"""The follow-up list: who is on it, what is recorded about them, and how many reach control."""
