#!/usr/bin/env bash
# Run the tests with the C and Cython code under AddressSanitizer and UBSan. With --threads first, run
# the tests of threads under ThreadSanitizer instead. Other arguments go to pytest.
# The build goes into a copy of the checkout, under build/. It needs GCC.
set -euo pipefail
export BIQBIN_SANITIZE=address
if [ "${1:-}" = --threads ]; then
    BIQBIN_SANITIZE=thread
    shift
fi
copy=build/sanitize-$BIQBIN_SANITIZE
BIQBIN_SANITIZE= EXTRAS=mpich,dev source "$(dirname "$0")/setup.sh"
mkdir -p "$copy"
git ls-files --cached --others --exclude-standard -z | xargs -0 cp --parents -p -u -t "$copy"
cd "$copy"
python setup.py --quiet build_ext --inplace
export PYTHONPATH=$PWD
if [ "$BIQBIN_SANITIZE" = thread ]; then
    # MPI and OpenBLAS synchronise in ways that the sanitizer cannot see, so they stay out of it.
    export TSAN_OPTIONS=halt_on_error=1 OPENBLAS_NUM_THREADS=1
    LD_PRELOAD="$(gcc -print-file-name=libtsan.so)" python -m pytest --quiet \
        tests/parallel/test_threads.py tests/parallel/test_crew.py -k "not mpi" "$@"
    exit
fi
# The C++ library goes in too, or the sanitizer cannot follow exceptions in SciPy and Matplotlib.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)"
# Python keeps memory to its end. Open MPI loads its plug-ins in a way that the sanitizer refuses.
export LD_PRELOAD ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1
# The sanitizer's own memory would trip the test of a limit on memory.
left_out="system_mpi or open_mpi or is_watched_where_memory"
python -m pytest --quiet --numprocesses 2 -k "not ($left_out)" --ignore tests/web "$@"
