"""The use cases: an access rule and a transaction around a call to the core."""
