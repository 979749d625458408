"""The dense C kernels against plain loops, under AddressSanitizer and UBSan."""

import os
import platform
import subprocess

from support import ROOT

from biqbin._native.runtime import instruction_sets

FLAGS = "-Og -Wall -Wextra -Werror -fsanitize=address,undefined -fno-sanitize-recover"
WIDER = {8: "-mavx2 -mfma", 16: "-mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma"}


def test_all_instruction_sets_agree_and_are_clean(tmp_path):
    csrc, program = ROOT / "csrc", tmp_path / "check"
    compiler = [os.environ.get("CC", "cc"), *FLAGS.split(), "-I", csrc]
    parts = [ROOT / "tests/engines/kernels_check.c", csrc / "native/processor.c"]
    parts.append(csrc / "engines/dense/pool.c")
    for lanes, flags in ({4: ""} | (WIDER if platform.machine() == "x86_64" else {})).items():
        parts.append(tmp_path / f"{lanes}.o")
        source = [f"-DLANES={lanes}", "-c", "-xc", csrc / "engines/dense/kernels.inc"]
        subprocess.run([*compiler, *flags.split(), *source, "-o", parts[-1]], check=True)
    subprocess.run([*compiler, *parts, "-lm", "-o", program], check=True)
    done = subprocess.run([program], capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stdout + done.stderr
    assert len(done.stdout.split()) == len(instruction_sets())
