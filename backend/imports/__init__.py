"""Recordings from files, and files from recordings.

An upload is one of the `drafts`, which `reading` previews in `isolation`, until `confirming` makes
it a recording. `downloads` gives back its `originals`, and any recording's `waveforms`.
"""
