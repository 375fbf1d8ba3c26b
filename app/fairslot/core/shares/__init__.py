"""Each carrier's fair share of the slots, and the whole quotas that are drawn from it."""
