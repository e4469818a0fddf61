"""Projected sweeps, and the loop of all stationary iterations."""
