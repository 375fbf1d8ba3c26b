"""The live schedule: a table of operations for each kind, the one path that they all take, and their events."""
