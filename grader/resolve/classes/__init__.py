"""Find the students in a class's submissions, and match each source to a task."""
