"""The files that a contestant starts a task from."""
