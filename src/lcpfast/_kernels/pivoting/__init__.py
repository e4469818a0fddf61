"""Principal pivoting, and Lemke's method."""
