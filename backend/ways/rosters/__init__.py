"""Import a list of people, with any cuff readings, into a camp.

`rosters` has the steps that an admin takes. Each makes a new `plan` from the file: `sheet` opens
it, `register` makes one plain table of it, `rows` and `readings` read its people and pressures,
`matching` finds who they may be, and `placing` settles who they are.
"""
