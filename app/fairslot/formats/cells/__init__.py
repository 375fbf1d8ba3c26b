"""What the text of one cell says: a number, a flag or a time."""
