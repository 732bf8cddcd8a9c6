"""Scans as they happen. Other features call `signals`; the app takes `routes` and `hub`.

`agent_socket` and `viewer_socket` each serve a `peer`, and learn of the other through one of the
`mailboxes`. The process's `hub` fills those, and its `bus` joins it to the other processes.
"""
