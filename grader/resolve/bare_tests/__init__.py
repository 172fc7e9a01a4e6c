"""Tests with no manifest: their pairing, tasks, subtasks, points and helper programs."""
