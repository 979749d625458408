"""Whatever a .pyi file declares, its extension has."""

import subprocess
import sys

from support import ROOT

# Cython's own signatures for these two say only that they take any arguments.
UNSIGNED = r"biqbin\..*\.(__init__|__call__)"
# Newer versions of Python give a compiled function without arguments a `self`.
UNSIGNED += r"|biqbin\._native\.runtime\.instruction_sets"


def test_the_stubs_agree_with_the_extensions(tmp_path):
    extensions = [path.relative_to(ROOT) for path in (ROOT / "biqbin").rglob("*.pyx")]
    assert all((ROOT / path).with_suffix(".pyi").exists() for path in extensions)
    (tmp_path / "allowed").write_text(UNSIGNED)
    command = [sys.executable, "-m", "mypy.stubtest", "--mypy-config-file", "pyproject.toml"]
    command += ["--ignore-missing-stub", "--ignore-disjoint-bases", "--allowlist"]
    command += [tmp_path / "allowed", *(".".join(p.with_suffix("").parts) for p in extensions)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout
