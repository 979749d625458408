"""One for each command."""
