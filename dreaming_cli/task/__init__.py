"""The built-in task Dreaming: its constraints, subtasks, statement, starter code and tests."""
