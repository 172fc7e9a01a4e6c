"""Runs and checks one case. There is a module for each task type, and some that they share."""
