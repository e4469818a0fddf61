"""Methods that exchange indices between the free set and the bounds."""
