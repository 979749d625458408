"""The step parameters of the low-rank model. Only Cython code can use them."""
