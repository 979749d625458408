"""One solve from start to end: limits, progress, files and the result."""
