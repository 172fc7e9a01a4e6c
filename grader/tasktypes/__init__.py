"""Runs a solution on one case and checks it. Each task type, such as interactive, has a module."""
