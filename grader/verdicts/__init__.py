"""Turns the measurement of a run into a verdict, with the cause of a failure and advice."""
