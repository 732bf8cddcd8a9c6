"""Recordings from files: kept as drafts, then confirmed as scans."""
