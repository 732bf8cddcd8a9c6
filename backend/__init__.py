"""The server: a package for each feature, which docs/architecture.md lists.

`server` runs the application that `app` builds. `errors`, `inputs`, `outputs` and `editions` are
what the features share.
"""
