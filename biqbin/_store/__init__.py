"""The files that a solve writes: results, checkpoints and proofs. docs/ has their layouts."""
