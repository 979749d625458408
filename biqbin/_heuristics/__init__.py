"""Everything that finds solutions and proves nothing."""
