"""What a task is: its limits, cases, subtasks and programs."""
