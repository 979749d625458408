#!/usr/bin/env bash
# Build the manual as a site in build/manual. Any warning fails, and a broken link is a warning.
set -euo pipefail
EXTRAS=mpich,web,dev source "$(dirname "$0")/setup.sh"
rm -rf build/manual
python -m sphinx --quiet --fail-on-warning --conf-dir docs . build/manual
echo "The manual is in build/manual/index.html."
