"""Tests with no manifest. What is inferred of them is put as the settings of a task file."""
