"""The one reader of folders and archives."""
