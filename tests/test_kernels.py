"""The C kernels against plain loops, under AddressSanitizer and UBSan."""

import os
import subprocess

from support import ROOT

from biqbin._native.runtime import instruction_sets


def test_all_instruction_sets_agree_and_are_clean(tmp_path):
    sources = [ROOT / "tests" / "kernels_check.c", *(ROOT / "csrc").glob("*.c")]
    flags = [
        "-Og",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover",
    ]
    program = tmp_path / "check"
    subprocess.run(
        [os.environ.get("CC", "cc"), *flags, "-I", ROOT / "csrc", *sources, "-lm", "-o", program],
        check=True,
    )
    done = subprocess.run([program], capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.split() == instruction_sets()
