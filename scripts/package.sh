#!/usr/bin/env bash
# Build the sdist and a wheel into dist/, install each afresh outside the checkout, and solve a graph
# with each under MPI.
set -euo pipefail
EXTRAS=mpich,dev source "$(dirname "$0")/setup.sh"
rm -rf dist
python -m build --outdir dist . > /dev/null
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
python scripts/generate.py g05 80 --seed 1 > "$scratch/graph.txt"
for package in "$PWD"/dist/*; do
    python -m venv --clear "$scratch/env"
    "$scratch/env/bin/pip" install --quiet --disable-pip-version-check "${package}[mpich]"
    echo "$package"
    (cd "$scratch" && env/bin/mpirun -n 2 env/bin/python -m biqbin graph.txt -q) | grep "= optimal"
done
