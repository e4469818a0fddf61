"""Factorisations, triangular solves and the multigrid cycle."""
