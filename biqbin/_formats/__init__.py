"""One module for each file format. docs/formats.md states their conventions."""
