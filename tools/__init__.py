"""Puts the parts together: scenarios, runs, logs and the command line."""

__all__: list[str] = []
