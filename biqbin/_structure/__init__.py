"""What a core has beyond its edges and rows. Each kind is found once, and engines only read it."""
