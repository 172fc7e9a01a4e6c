"""Turns a run's time, memory and exit code into a verdict, and explains why a run failed."""
