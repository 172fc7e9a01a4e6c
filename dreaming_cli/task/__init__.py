"""The definition of Dreaming: its bounds, subtasks, stubs, statement, generators and shrinker."""
