"""The physician's pages and API: the worklist, a visit's evidence and a subject's history."""
