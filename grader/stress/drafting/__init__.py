"""Drafts a random generator from example inputs, for `stress --write-gen`."""
