"""Records as FHIR R4 resources.

`export` reads people through `loading`, and `resources` turns each into resources, with `vitals`
and `markers`. `form` holds what differs between identified and de-identified exports.
"""
