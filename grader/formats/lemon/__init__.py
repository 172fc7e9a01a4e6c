"""Reads the contests of the Lemon and LemonLime judges."""
