"""A class: its students, and the task that each of their sources is for."""
