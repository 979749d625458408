#!/usr/bin/env bash
# Build the sdist and a wheel into dist/, install each afresh outside the checkout, and solve a graph
# with each under MPI. The wheel is installed and run with no compiler on the path.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
python=${PYTHON:-python3}
install=(-m pip install --quiet --disable-pip-version-check)

"$python" -m venv "$scratch/tools"
"$scratch/tools/bin/python" "${install[@]}" auditwheel build patchelf
rm -rf dist
# A Python that was built in a folder of its own would leave that path in every extension.
LDSHARED="${CC:-cc} -shared -s" "$scratch/tools/bin/python" -m build --outdir "$scratch/built" . > /dev/null
PATH="$scratch/tools/bin:$PATH" auditwheel repair --wheel-dir dist "$scratch"/built/*.whl
mv "$scratch"/built/*.tar.gz dist

for package in "$PWD"/dist/*; do
    "$python" -m venv --clear "$scratch/env"
    path=$scratch/env/bin
    [[ $package == *.whl ]] || path+=:$PATH
    PATH=$path "$scratch/env/bin/python" "${install[@]}" "${package}[mpich]"
    "$scratch/env/bin/python" scripts/generate.py g05 80 --seed 1 > "$scratch/graph.txt"
    echo "$package"
    (cd "$scratch" && PATH=$path env/bin/mpirun -n 2 python -m biqbin graph.txt -q) | grep "= optimal"
done
