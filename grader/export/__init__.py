"""Exports tasks as packages for contest systems: CMS, Kattis and DOMjudge."""
