"""Reductions on the sparse form, before any dense matrix exists."""
