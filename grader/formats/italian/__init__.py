"""Loads tasks in CMS's Italian format (task.yaml), with the task-maker tool's extensions."""
