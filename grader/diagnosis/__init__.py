"""Investigates a failed solution: finds the faulty line and a tiny failing input."""
