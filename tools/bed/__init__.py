"""Running on a test bed: the rig file, and the `bed` commands."""
