"""What every draw is made with: the indexed problem, the board that an allocator fills, and the lottery."""
