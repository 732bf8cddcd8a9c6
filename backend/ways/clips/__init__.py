"""The pages and API for a B-mode scanner's clips."""
