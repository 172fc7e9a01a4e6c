"""Loaders for task package formats, and the code that they share."""
