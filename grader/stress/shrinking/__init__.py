"""Making an input simpler with no knowledge of its task."""
