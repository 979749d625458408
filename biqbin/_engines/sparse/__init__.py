"""The semidefinite bound in factor form, for large sparse graphs whose cycle bound is weak."""
