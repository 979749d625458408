"""How soon the web service answers users who all watch a running task, as its page does."""

from __future__ import annotations

import argparse
import importlib
import random
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any


def watch(visitor: Any, task: int, seconds: int) -> list[float]:
    waits = []
    time.sleep(random.random())
    for _ in range(seconds):
        start = time.perf_counter()
        assert "<svg" in visitor.get(f"/tasks/{task}/live").text
        waits.append(time.perf_counter() - start)
        time.sleep(1)
    return waits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=15)
    options = parser.parse_args()
    tests = Path(__file__).parent.parent / "tests"
    sys.path += [str(tests), str(tests / "tools"), str(tests / "web")]
    sites = importlib.import_module("sites")
    with tempfile.TemporaryDirectory() as folder, sites.Site(Path(folder)) as site:
        owner = site.user("owner")
        visitors = [
            sites.Visitor(site, owner.name, owner.password).log_in() for _ in range(options.users)
        ]
        owner.running(task := owner.task(sites.HARD))
        time.sleep(2)
        with ThreadPoolExecutor(options.users) as pool:
            runs = pool.map(lambda visitor: watch(visitor, task, options.seconds), visitors)
            waits = sorted(1000 * wait for run in runs for wait in run)
        owner.api("POST", f"tasks/{task}/cancel")
        owner.ended(task, "cancelled")
    median, tail = statistics.median(waits), waits[len(waits) * 99 // 100]
    print(f"{len(waits)} answers: median {median:.0f} ms, 99 % {tail:.0f}, slowest {waits[-1]:.0f}")


if __name__ == "__main__":
    main()
