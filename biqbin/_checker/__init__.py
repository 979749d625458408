"""Checks proofs. It uses nothing of the solver, and trusts no number. docs/proofs.md is its guide.

Read it in this order: functions, reductions, steps, nodes, bounds, proof.
"""
