"""The dense C kernels against plain loops, and shared between threads, under the sanitizers."""

import os
import platform
import subprocess

import pytest
from support import ROOT

from biqbin._native.runtime import LANES, instruction_sets

FLAGS = "-Og -Wall -Wextra -Werror -fno-sanitize-recover -pthread"
WIDER = {8: "-mavx2 -mfma", 16: "-mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma"}


def run_check(name, sanitizers, folder):
    csrc, program = ROOT / "csrc", folder / "check"
    compiler = [os.environ.get("CC", "cc"), *FLAGS.split(), f"-fsanitize={sanitizers}", "-I", csrc]
    parts = [ROOT / "tests/engines" / name, csrc / "engines/dense/pool.c"]
    parts += (csrc / "native").glob("*.c")
    for lanes, flags in ({4: ""} | (WIDER if platform.machine() == "x86_64" else {})).items():
        parts.append(folder / f"{lanes}.o")
        source = [f"-DLANES={lanes}", "-c", "-xc", csrc / "engines/dense/kernels.inc"]
        subprocess.run([*compiler, *flags.split(), *source, "-o", parts[-1]], check=True)
    subprocess.run([*compiler, *parts, "-lm", "-o", program], check=True)
    # scripts/sanitize.sh preloads a sanitizer, and one program cannot have two.
    alone = {key: value for key, value in os.environ.items() if key != "LD_PRELOAD"}
    return subprocess.run([program], capture_output=True, text=True, timeout=200, env=alone)


def test_all_instruction_sets_agree_and_are_clean(tmp_path):
    done = run_check("kernels_check.c", "address,undefined", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert {str(LANES[name]) for name in instruction_sets()} <= set(done.stdout.split())


def test_helpers_change_no_bit_and_race_with_nobody(tmp_path):
    done = run_check("crew_check.c", "thread", tmp_path)
    if "unexpected memory mapping" in done.stderr:
        pytest.skip("this kernel randomises more address bits than ThreadSanitizer can follow")
    assert done.returncode == 0, done.stdout + done.stderr
