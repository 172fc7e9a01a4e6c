"""The loader for CMS's Italian format, including task-maker's subtask names and labels."""
