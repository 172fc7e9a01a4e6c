"""Helpers that every stage may import: errors, text, the cache and output comparison."""
