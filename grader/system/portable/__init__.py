"""The runner of Windows and macOS, which watches programs through psutil."""
