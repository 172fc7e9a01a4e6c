"""Reads limits and points from a problem statement, when no other file gives them."""
