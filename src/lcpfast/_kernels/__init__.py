"""Compiled inner loops. They trust their callers to have validated the input."""
