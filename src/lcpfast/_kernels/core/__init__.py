"""The scan of M, its equilibration, and the success check."""
