"""The user's problem, its exact numbers, and its lowering to the one form that is solved."""
