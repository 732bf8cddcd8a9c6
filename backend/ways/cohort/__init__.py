"""The cohort's page and its exports, which share the `filters`.

The page draws `plots` of a `summary`, made of `counts` and of one marker across `people`.
An `export` runs `queries` that are built from the `columns`, which also give the codebooks.
"""
