"""The one pass from a path to a task: listing, pairing, inference and the user's settings."""
