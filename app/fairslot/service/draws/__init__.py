"""Trials, the seal and the official draw, with their receipts."""
