"""What the method runs on: indexes, working state, randomness and checks of the inputs."""
