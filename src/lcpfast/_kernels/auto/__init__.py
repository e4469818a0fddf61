"""Whole solves with no Python in them."""
