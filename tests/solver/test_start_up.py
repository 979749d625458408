"""A small solve is mostly start-up, so it loads only what it uses."""

import hashlib
import subprocess
import sys

import pytest

import biqbin
from biqbin._solver.statistics import _sha256

LISTING = """import sys
from biqbin._cli.main import main
before = set(sys.modules)
main([sys.argv[1]])
print(*(name for name in sys.modules if name not in before or "biqbin" in name))"""
UNUSED = {"numpy", "hashlib", "pathlib", "shutil", "biqbin._solver.many", "biqbin._parallel.deputy"}
UNUSED |= {"dataclasses", "logging", "threading"}


def loaded_for(path):
    words = sys.executable, "-c", LISTING, path
    return set(subprocess.run(words, capture_output=True, text=True, check=True).stdout.split())


def test_a_problem_that_presolve_solves_loads_no_search(write):
    loaded = loaded_for(write("3 3\n1 2 1\n2 3 1\n1 3 1\n"))
    assert "biqbin._presolve.reduce" in loaded
    assert loaded.isdisjoint({*UNUSED, "biqbin._search.evaluator"})


def test_a_dense_graph_loads_no_library(graph_file):
    loaded = loaded_for(graph_file(40))
    assert "biqbin._engines.dense.engine" in loaded and loaded.isdisjoint(UNUSED)


def test_every_public_name_is_found_and_listed():
    assert all(getattr(biqbin, name).__name__ == name for name in biqbin.__all__)
    assert set(biqbin.__all__) <= set(dir(biqbin))
    with pytest.raises(AttributeError, match="no attribute 'slove'"):
        _ = biqbin.slove


@pytest.mark.parametrize("size", [0, 1000, 10**6])
def test_the_fingerprint_is_the_same_with_and_without_openssl(size):
    assert _sha256(bytes(size)) == hashlib.sha256(bytes(size)).hexdigest()


def test_a_program_that_runs_the_command_keeps_its_own_exit_status(write):
    program = """import runpy, sys
try:
    runpy.run_module("biqbin", run_name="__main__")
except SystemExit as end:
    sys.exit(7 + end.code)"""
    words = sys.executable, "-c", program, write("3 3\n1 2 1\n2 3 1\n1 3 1\n")
    assert subprocess.run(words, capture_output=True, check=False).returncode == 7
