"""The core's results as replies and sentences. Nothing here reads or writes the store."""
