"""The coordinator, the workers, and what they say to each other."""
