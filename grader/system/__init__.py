"""All that differs between Linux, macOS and Windows. No other folder asks which one this is."""
