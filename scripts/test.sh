#!/usr/bin/env bash
# Set up a fresh clone, and run the tests. Arguments go to pytest.
set -euo pipefail
EXTRAS=mpich,web,dev source "$(dirname "$0")/setup.sh"
python -m pytest --quiet --numprocesses 2 "$@"
