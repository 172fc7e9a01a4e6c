"""Searching for an input that a solution fails on, and shrinking it."""
