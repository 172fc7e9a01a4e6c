"""Judges solutions on a task: builds them, schedules their test cases and caches the results."""
