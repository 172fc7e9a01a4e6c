"""The loader for Kattis problem packages, in the legacy format and the newer revisions."""
