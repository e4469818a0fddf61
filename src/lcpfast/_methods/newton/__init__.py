"""Interior-point and active-set Newton methods."""
