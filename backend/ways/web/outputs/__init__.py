"""The API's answers that several ways give."""
