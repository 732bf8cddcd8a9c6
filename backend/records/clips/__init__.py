"""A B-mode scanner's clips: kept as drafts, then confirmed as scans."""
