"""What check_console.py works with: a stack, an operator, and their tasks by subject."""
