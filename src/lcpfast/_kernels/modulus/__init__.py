"""The sweep z = C|z| + b, the threshold test and Gauss elimination."""
