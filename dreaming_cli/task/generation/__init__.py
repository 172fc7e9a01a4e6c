"""Deterministic generators of Dreaming inputs, for testdata/ and for `stress`."""
