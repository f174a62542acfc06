"""Reads and draws the output of driftpic."""
