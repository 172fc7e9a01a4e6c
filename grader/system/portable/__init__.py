"""Running programs on Windows and macOS, with psutil to monitor their time and memory."""
