"""The kinds of thing that Fairslot rations. Each has its own rules, and all share one lifecycle."""
