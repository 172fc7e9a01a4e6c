"""What Windows does in its own way."""
