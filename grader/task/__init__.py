"""The data model of a task: its limits, cases, subtasks and programs."""
