"""What guidelines say about a measurement."""
