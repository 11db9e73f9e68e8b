"""What the log of an `[excitation]` says of the real loop: its response, its margins, and its drives."""
