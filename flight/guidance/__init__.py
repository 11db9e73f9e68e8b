"""Turns targets into a reference attitude, rate and acceleration."""
