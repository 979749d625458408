# Cython-level functions only.
