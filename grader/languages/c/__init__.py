"""Builds C and C++ programs, and parses their crash reports."""
