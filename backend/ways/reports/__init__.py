"""What goes on paper: the subject's slip and the physician's report."""
