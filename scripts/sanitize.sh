#!/usr/bin/env bash
# Run the tests with the C and Cython code under AddressSanitizer and UBSan. Arguments go to pytest.
# The build goes into a copy of the checkout, in build/sanitize. It needs GCC.
set -euo pipefail
EXTRAS=mpich,dev source "$(dirname "$0")/setup.sh"
mkdir -p build/sanitize
git ls-files --cached --others --exclude-standard -z | xargs -0 cp --parents -p -u -t build/sanitize
cd build/sanitize
BIQBIN_SANITIZE=1 python setup.py --quiet build_ext --inplace
# The C++ library goes in too, or the sanitizer cannot follow exceptions in SciPy and Matplotlib.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)"
# Python keeps memory to its end. Open MPI loads its plug-ins in a way that the sanitizer refuses.
export LD_PRELOAD ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONPATH=$PWD
python -m pytest --quiet --numprocesses 2 -k "not system_mpi and not open_mpi" --ignore tests/web "$@"
