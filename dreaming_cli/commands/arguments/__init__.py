"""The command-line options that several commands share, and their conversion to settings."""
