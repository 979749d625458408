"""Checks proofs. It uses nothing of the solver, and trusts no number. See docs/proof_format.md.

Each check says what it assumes, and where that is established. Read the files in this order:

1. What a proof is made of: steps, functions, claims, nodes, constraints, reasoning.
2. The steps that bound one node: bounds, messages with tuples, sums, squares, blocks.
3. The steps that stand for a subtree: regions, sets, networks, integers with convex, linear with
   cuts, and the compiled loops in searches and traces. Then symmetry.
4. From the problem to its cores: encodings with ranges and grids, rewritings, reductions.
5. The whole: solutions, checks, proof.
"""
