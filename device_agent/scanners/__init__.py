"""B-mode scanners, which hand over whole clips, and the way of those clips to the server."""
