#!/usr/bin/env bash
# Set up a fresh clone, and solve a random graph of 100 vertices under MPI. Arguments go to biqbin.
set -euo pipefail
EXTRAS=mpich source "$(dirname "$0")/setup.sh"
mkdir -p build
python scripts/generate.py g05 100 --seed 1 > build/graph.txt
mpirun -n "${RANKS:-4}" python -m biqbin build/graph.txt "$@"
