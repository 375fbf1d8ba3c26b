"""Capacity as time slots, and the load that flights put on them."""
