"""A closer look at a failed solution: the faulty line, and a tiny failing input."""
