"""A physician's changes to a visit, and the evidence that they rest on."""
