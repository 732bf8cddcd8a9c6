"""Scans from the clips of a B-mode scanner.

A clip is uploaded to a visit, or is one of a station's `arrivals`. It is one of the `drafts`, which
`reading` measures and `scales` calibrates, until `confirming` makes a scan of one or two.
"""
