"""What the API and the pages both stand on: who is calling, whose turn it is, errors, logs and downloads."""
