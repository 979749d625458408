"""The linear bound, for models that are mostly linear. HiGHS guesses, and we prove."""
