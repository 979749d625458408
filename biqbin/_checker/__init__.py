"""Checks proofs. It uses nothing of the engines or of the search."""
