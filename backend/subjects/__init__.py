"""The people who are screened.

`registration`, `corrections`, `consent`, `merging` and `leaving` change a record. `search` and
`duplicates` find people: `spelling` reduces a name, `keys` fetches candidates by it, and `likeness`
ranks them. `strangers` hides from an operator what belongs to other camps.
"""
