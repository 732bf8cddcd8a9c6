"""Import a list of people, with any cuff readings, into a camp.

`rosters` has the steps that an admin takes. Each makes a new `plan` from the file: `sheet` opens
it, `rows` reads its people, and `matching` finds who they may be.
"""
