"""The records: the models, and one function for each change to them.

Each such function carries the change's rules and its audit entry, whichever way it came in.
"""
