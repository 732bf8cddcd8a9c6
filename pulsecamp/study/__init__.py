"""What `analyze` and `compare` do for a study of many recordings.

`analyze`: `jobs` and `manifest` say what to analyse, `batch` runs it, `results` writes the table.
`compare`: `questions` puts a table's columns to `pulsewave.stats`, which does the arithmetic, and
`report` and `figures` show the answer. `sheet` reads a table for either.
"""
