# Sourced by demo.sh and test.sh: builds biqbin into .venv, with its own mpirun, and activates it.
# Needs Python 3.11 or later and a C compiler. EXTRAS names the extras to install.
cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
[ -x .venv/bin/python ] || "${PYTHON:-python3}" -m venv .venv
export PATH="$PWD/.venv/bin:$PATH"
stamp=".venv/built-$EXTRAS"
if [ ! -e "$stamp" ] || [ -n "$(find csrc biqbin setup.py pyproject.toml -newer "$stamp" -type f \
    \( -path 'csrc/*' -o -name '*.pyx' -o -name '*.pxd' -o -name setup.py -o -name '*.toml' \))" ]; then
    echo "Building biqbin in .venv; this takes a minute or two." >&2
    # The build needs SciPy, as the solver does. Installing it once saves a second environment. All
    # dependencies come first, since one that has no wheel needs an environment for its own build.
    install="python -m pip install --quiet --disable-pip-version-check --no-compile"
    python -c 'import sys, tomllib
whole = tomllib.load(open("pyproject.toml", "rb"))
extras = (whole["project"]["optional-dependencies"][name] for name in sys.argv[1].split(","))
print(*whole["build-system"]["requires"], "wheel", *sum(extras, whole["project"]["dependencies"]))
' "$EXTRAS" | xargs $install
    # In this mode the folder is just put on the path. The usual import hook slows every start down.
    $install --no-build-isolation --no-deps --config-settings editable_mode=compat --editable .
    python -m compileall -q biqbin
    touch "$stamp"
fi
