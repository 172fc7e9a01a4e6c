"""Utilities that every other package may import: errors, text, caching and output comparison."""
