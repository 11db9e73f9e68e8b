"""The MCAP log: writing, reading, exporting and replaying it."""
