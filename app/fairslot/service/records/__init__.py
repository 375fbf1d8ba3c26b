"""A stored FCA or program inside a transaction, with its events, its carriers' submissions and its review."""
