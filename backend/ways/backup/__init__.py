"""Backups, and their restoring.

`archive` is the file's format and `contents` what it holds. `writing` makes one, for the command,
for `automatic` and for the `safeguards` before a migration or a restore.
"""
