"""What every method works with: checked input, M, the problem, the run and the result."""
