"""Digests that bind a draw to its inputs, and the offline replay that checks them."""
