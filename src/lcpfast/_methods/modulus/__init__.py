"""Methods on the modulus equation, in which x = |z| + z."""
