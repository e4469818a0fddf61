"""Projected and modulus-based sweeps."""
