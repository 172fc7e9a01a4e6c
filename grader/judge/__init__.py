"""Judges solutions: the session that commands use, the case scheduler and the verdict cache."""
