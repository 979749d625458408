"""What we assume of HiGHS and of the operating system, each in a process of its own."""

import json
import subprocess
import sys

from support import STORED


def output_of(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done.stdout


BESIDE_HIGHS = """
import ctypes, highspy, biqbin

def users_run(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    return highs.run() == highspy.HighsStatus.kOk

def noisy_run(highs, run=highspy.Highs.run):
    ctypes.CDLL(None).printf(b"noise")
    pools.add(highs.getOptions().threads)
    statuses.add(run(highs))

problem = biqbin.Problem(None, [1, 1], bounds=(None, None), sense="max")
for row in ([1, 2], [1, -2], [-1, 2], [-1, -2]):  # Only their sums give ranges.
    problem.add_constraint(row, "<=", 9)
pools, statuses, before, usual = set(), set(), users_run(3), highspy.Highs.run
highspy.Highs.run = noisy_run
objective = biqbin.solve(problem).objective
highspy.Highs.run = usual
print(before, objective, pools, statuses == {highspy.HighsStatus.kOk}, users_run(2), flush=True)
ctypes.CDLL(None).printf(b"heard")
"""


def test_highs_has_one_thread_prints_nothing_and_lets_the_user_run_it():
    assert output_of(BESIDE_HIGHS) == "True 9 {1} True True\nheard"


AS_ON_MACOS = """
import resource, runpy, sys

def setrlimit(kind, limits, usual=resource.setrlimit):
    if kind == resource.RLIMIT_DATA:
        raise ValueError("current limit exceeds maximum limit")
    usual(kind, limits)

resource.setrlimit = setrlimit
"""


def test_a_file_of_version_1_is_copied_where_memory_cannot_be_limited(tmp_path):
    code = AS_ON_MACOS + "runpy.run_module('biqbin._store.copier', run_name='__main__')"
    output_of(code, STORED / "result-1.h5", tmp_path / "copy.h5")
    assert (tmp_path / "copy.h5").read_bytes().startswith(b"\x89HDF")


def test_a_child_of_the_web_service_is_watched_where_memory_cannot_be_limited():
    code = AS_ON_MACOS + "from biqbin._web.children import answer_parent\n"
    code += (
        "answer_parent(lambda size: {'size': len([b'x' * 10**6 + b'%d' % k for k in range(size)])})"
    )
    assert json.loads(output_of(code, json.dumps([10**9, 100, 5]))) == {"size": 5}
    endless = code.replace("range(size)", "range(size) if not __import__('time').sleep(k / 1e5)")
    assert output_of(endless, json.dumps([10**9, 100, 2000])) == ""
