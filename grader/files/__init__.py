"""Lists and reads folders and archives, with limits on their size."""
