"""Finds faults from measurements alone, and answers each."""
