"""The last resorts: a complete search, and a linear program for a Farkas certificate."""
