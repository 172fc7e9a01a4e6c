"""Searches for an input that a solution fails on, and shrinks that input."""
