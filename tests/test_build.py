"""The compiler's flags for machines that the tests do not run on."""

import runpy

import pytest
from support import ROOT


@pytest.mark.parametrize(
    ("architectures", "avx2"),
    [
        ("-arch arm64", None),
        ("-arch x86_64", ["-mavx2", "-mfma"]),
        ("-arch arm64 -arch x86_64", ["-Xarch_x86_64", "-mavx2", "-Xarch_x86_64", "-mfma"]),
    ],
)
def test_only_the_x86_half_of_a_build_gets_x86_flags(monkeypatch, tmp_path, architectures, avx2):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ARCHFLAGS", architectures)
    assert runpy.run_path(str(ROOT / "setup.py"))["instruction_sets"]().get(8) == avx2
