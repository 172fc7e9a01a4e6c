"""The session that every command judges in, its scheduler and its stored results."""
