"""Sweeps and Newton steps for contacts with friction."""
