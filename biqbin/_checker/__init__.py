"""Checks proofs. It uses nothing of the solver, and trusts no number. docs/proofs.md is its guide.

Read it in this order: functions, claims, reductions, steps, nodes, bounds, solutions, proof. Each
check says what it assumes, and where that is established.
"""
