"""CMS's Italian format, with the subtask names and labels that task-maker adds."""
