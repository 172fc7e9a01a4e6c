"""End-to-end tests that run on every system. On Linux they use the portable runner."""
