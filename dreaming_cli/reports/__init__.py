"""Terminal reports for Dreaming: the explanation of an answer, and a failing input."""
