"""A roster: kept as a draft while the admin checks it, and then imported."""
