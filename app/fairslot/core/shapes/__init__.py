"""Which flights an FCA's shape captures, and when."""
