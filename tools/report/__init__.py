"""The report of a run, or of several, from logs alone."""
