"""The staff guides, served here because a camp has no internet."""
