"""The process that a probe is plugged into.

`acquisition` runs scans on one of the `probes`, and puts their beats in the `spool`. `uplink` sends
them to the server, with the token that `pairing` got. `agent` joins these, and `process` runs it.
"""
