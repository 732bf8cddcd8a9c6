"""The admin's pages and API: users, probes, camps, subjects' records and centile tables."""
