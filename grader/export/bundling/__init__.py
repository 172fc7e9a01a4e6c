"""Joins a C or C++ source and the user's headers into one file to submit."""
