"""The ways to bound a node, one in each folder, and the choice between them."""
