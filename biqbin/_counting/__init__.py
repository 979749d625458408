"""The best values of a form, with the number of solutions that have each."""
