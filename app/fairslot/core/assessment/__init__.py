"""Judging an allocator: whether one result keeps the rules, and how many runs compare."""
