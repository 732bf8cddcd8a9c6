"""What a physician reads and decides.

`worklist` leads to a `case`: one session, with its `evidence` and the `revisions` of its results.
There the physician makes `exclusions` and adds `reviews`. A `history` is all of a subject's cases,
with the `courses` of their values, which are judged against the `repeat_error`.
"""
