"""A Kattis problem package, in the legacy format or its newer revision."""
