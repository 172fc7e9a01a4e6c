"""Formats grading results as terminal tables, JSON, CSV and web pages."""
