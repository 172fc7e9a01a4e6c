"""Shrinks the text of an input for any task, by guessing the format of the input."""
