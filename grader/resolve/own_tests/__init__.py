"""Build a task from the tests and the task file in the folder of a contestant's source."""
