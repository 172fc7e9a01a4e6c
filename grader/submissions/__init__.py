"""The kinds of solution that users submit, and how a student's files are grouped into solutions."""
