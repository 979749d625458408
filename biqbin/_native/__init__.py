"""What all compiled modules share: the kernels, memory, and a form in exact integers."""
