"""What a visit means: where its artery stands, how it has changed, and the ten-year risk."""
