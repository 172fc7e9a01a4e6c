"""What users hand in: solutions, and the attempts among the files of one student."""
