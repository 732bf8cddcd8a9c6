"""The pages and API for importing files, and for downloading a scan's."""
