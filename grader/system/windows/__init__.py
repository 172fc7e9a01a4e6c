"""The Windows implementation of the system interface."""
