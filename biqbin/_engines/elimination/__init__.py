"""Dynamic programming along an order of the vertices, which solves narrow graphs exactly."""
