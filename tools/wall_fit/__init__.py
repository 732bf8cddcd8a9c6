"""Fits the weights by which `pulsewave.echo` scores wall pairs and places their borders.

`windows` draws seconds of echo with known walls, and `probes` gives them the faults of real probes.
`lessons` turns each into features with their right answers, and `network` fits weights to those.
"""
