"""Each device's bytes, apart from any I/O."""
