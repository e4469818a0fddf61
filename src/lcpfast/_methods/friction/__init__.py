"""Methods for contacts with friction."""
