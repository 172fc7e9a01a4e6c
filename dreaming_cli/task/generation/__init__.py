"""Deterministic generators of Dreaming inputs, for the built-in tests and `dreaming stress`."""
