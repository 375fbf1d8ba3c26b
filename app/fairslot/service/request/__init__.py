"""What one request brings to a use case: its caller, its guards, and the stored record that it is about."""
