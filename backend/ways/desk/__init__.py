"""The operator's pages and API: registration, the queue, a visit and its scans."""
