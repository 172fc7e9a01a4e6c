"""What users hand in: solutions, and the students and attempts of a class."""
