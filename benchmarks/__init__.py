"""Measurements for the docs. `make bench` and `make results` run them."""
