"""Long computations: what they will cost, and the processes that run them."""
