"""The public calls: they check their input, and hand it to a method."""
