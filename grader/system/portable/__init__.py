"""The portable runner for Windows and macOS, which monitors programs with psutil."""
