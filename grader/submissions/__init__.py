"""The kinds of solution that users submit, and the grouping of a student's files into attempts."""
