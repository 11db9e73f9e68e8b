"""Commanding a loop from another process: `Bed`, and the live page."""
