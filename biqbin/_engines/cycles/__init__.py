"""The cycle bound, for lattices and other nearly planar graphs."""
