"""Solve seeded random problems under random combinations of settings, and hold every value and
every bound against an independent answer.

    python scripts/cross_check.py --count 100000 --seed 0

A draw may list solutions, begin from a start, write a proof, and stop and resume up to twice, each
time on another number of ranks and with another engine. known_problems.py has the problems. Half of
them begin as files, in each model format.
"""

from __future__ import annotations

import argparse
import logging
import os
import random
import sys
import tempfile
import traceback
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from fractions import Fraction
from math import ulp
from typing import Any
from unittest.mock import Mock, patch

from known_problems import FILE_ENDINGS, Known, banded, from_file, knapsacks, small
from thread_ranks import solve_on_ranks

import biqbin
from biqbin._cli.verify import verified
from biqbin._counting import decomposition
from biqbin._counting import elimination as counting_elimination
from biqbin._engines import registry
from biqbin._engines.protocol import Quote
from biqbin._native.runtime import instruction_sets
from biqbin._problem.encoding import encoded
from biqbin._problem.higher import tabling
from biqbin._problem.lowering import lower
from biqbin._problem.numbers import exact, plain
from biqbin._search.scheduler import scheduler
from biqbin._settings import ENGINES, FIELDS, flag
from biqbin._solver import counting

# A refusal is in order only if its message has one of these.
REFUSALS = (
    *("goes neither with", "33 digits", "exact penalty", "--engine"),
    *("--solutions does not go with", "steps would be too fine", "'far' needs a finite"),
    "'result' needs a finite",
)
# This share of the problems is read from files.
FILE_SHARE = 0.5
# This share of the problems has 30 to 60 variables. They take most of the time.
MEDIUM_SHARE = 0.03
# These options make a run stop before it is done.
LIMITS = ("node_limit", "root", "heuristic_only")
# This share of the small problems gets a count or levels.
COUNTED_SHARE = float(os.environ.get("COUNTED_SHARE", 0.3))
# A poor engine can be slow even on a small problem, so each run of one gets this many seconds.
SMALL_SECONDS = 0.3
# Each run of a medium one gets this many seconds. What it claims by then must still be true.
MEDIUM_SECONDS = 1

Settings = dict[str, Any]


def lasting_settings(r: random.Random, is_small: bool, folder: str) -> Settings:
    """Those that a resumed run must repeat."""
    settings: Settings = {}
    if r.random() < 0.3:
        settings["solutions"] = r.choice(
            [1, 2, 7, 40, "optimal"] if is_small else [2, 3, "optimal"]
        )
        settings["max_solutions"] = r.choice((2, 1000 if is_small else 4))
    elif r.random() < 0.35:
        settings["proof"] = os.path.join(folder, "proof.h5")
    elif is_small and r.random() < 0.15:
        settings["constraints"] = "penalty"
    return settings


def random_settings(r: random.Random, known: Known, is_small: bool, lasting: Settings) -> Settings:
    """Larger problems get no settings that would make them slow."""
    problem = known.problem
    settings: Settings = {"seed": r.randrange(99), "enumeration": r.choice((0, 0, 3, 22))}
    for name, entry in FIELDS.items():
        if entry.metadata["parse"] is flag and r.random() < (0.3 if entry.default else 0.05):
            settings[name] = not entry.default
        elif name in ("branching", "diff", "bound") and is_small and r.random() < 0.25:
            settings[name] = r.choice(entry.metadata["shown"].split("|"))
    if r.random() < 0.5 and settings.get("bound") != "ipm":
        is_free = not (problem._constraints or problem._conflicts or problem._soft)
        engines = ["dense", "linear", *["cycles", "sparse"] * is_free]
        engines += ["elimination"] * (is_free and "solutions" not in lasting)
        engines += ["clique"] * (bool(problem._conflicts) or r.random() < 0.2)
        engines += ["onehot"] * (bool(problem._labelling) or r.random() < 0.2)
        engines += ["convex"] * bool(problem._bounds) + ["subsets"] * (r.random() < 0.3)
        engines += ["buckets"] * (bool(problem._labelling) or r.random() < 0.3)
        engines += ["blocks"] * (r.random() < 0.2)
        settings["engine"] = r.choice(engines)
    settings["instruction_set"] = r.choice(instruction_sets())
    value = problem.evaluate(known.point) if known.point else 0
    for name, given in {
        "node_limit": r.randint(1, 3),
        "memory": 0.001 if is_small else 0.2,
        "gap": r.choice([0, 0.05, 0.5, 3]),
        "absolute_gap": r.choice([0, 1, 10]),
        "target": value,
        "cutoff": value + r.choice((0, 0, -5, 5)),
        "known_value": value + r.choice((0, 0, -5, 5)),
        "start": known.point if known.point and problem.is_feasible(known.point) else None,
    }.items():
        if r.random() < 0.1:
            settings[name] = given
    settings.pop("count", None)
    if is_small and r.random() < COUNTED_SHARE:
        settings |= {"count": r.random() < 0.8, "levels": r.choice((None, 1, 2, 3, 9))}
    return settings | lasting


@contextmanager
def random_contests(r: random.Random) -> Iterator[None]:
    """On small problems the scheduler would always choose the dense engine. Random quotes make the
    others start, lead, lose and take over."""
    plugins = {}
    for name in ENGINES:
        quote = Quote(0, 10 ** r.uniform(-6, -3), r.choice((0.05, 0.5, 1)))
        offer = Mock(return_value=quote if r.random() < 0.7 else None)
        plugins[name] = registry.plugin(name)._replace(quote=offer)
    with (
        patch.object(registry, "plugin", plugins.get),
        patch.object(scheduler, "TAKEOVER_SECONDS", r.choice((0, 10))),
        patch.object(scheduler, "TAKEOVER_LEAD", r.choice((0, 10))),
    ):
        yield


@contextmanager
def random_counting(r: random.Random) -> Iterator[None]:
    """A small problem would always be eliminated at once. This has it searched and split too."""
    with (
        patch.object(decomposition, "LONGEST", r.choice((-1, 1e4))),
        patch.object(counting, "MOST_LISTED", r.choice((1, 5, 20_000))),
        patch.object(counting, "TABLE_BUDGET", r.choice((4, 4, 2e-6))),
        patch.object(counting_elimination, "GOOD_ENOUGH", r.choice((-1, 1))),
    ):
        yield


def are_near(known: Known, first: Sequence[Any], second: Sequence[Any]) -> bool:
    """Whether they are equal, but for the doubt that rounded numbers leave."""
    pairs = zip(first, second, strict=True)
    return len(first) == len(second) and all(abs(a - b) <= known.blur for a, b in pairs)


def check_solutions(known: Known, result: biqbin.Result) -> None:
    problem, wanted = known.problem, result.settings["solutions"]
    listed = [entry["x"] for entry in result.solutions]
    values, shown = list(map(known.value, listed)), [e["objective"] for e in result.solutions]
    assert len(set(map(tuple, listed))) == len(listed) and all(map(problem.is_feasible, listed))
    assert are_near(known, shown, list(map(plain, values)))
    assert are_near(known, values, sorted(values, reverse=problem.sense == "max"))
    assert listed[:1] == [result.x] * (result.x is not None)
    assert result.objective == (shown[0] if values else None)
    # Where noise has been taken off the coefficients, it breaks ties at random.
    if wanted and result.solutions_complete and not lower(encoded(problem, 1).problem).change:
        best = known.best(len(listed) + 1 if wanted == "optimal" else wanted)
        if wanted == "optimal":
            best = best[: len(listed)] if known.blur else [v for v in best if v == best[0]]
        assert known.blur or values == beating(known, result.settings, best)
        assert result.settings["cutoff"] is not None or are_near(known, values, best)


def check_levels(known: Known, settings: Settings, result: biqbin.Result) -> None:
    """Rounded numbers and noise leave ties in doubt, so only exact problems have known levels."""
    is_asked = settings.get("count") or settings.get("levels")
    if not is_asked or result.status != "optimal" or "there is no count" in result.message:
        assert result.count in (None, 0) and not result.levels, result
        return
    if known.blur or lower(encoded(known.problem, 1).problem).change:
        return
    wanted = list(Counter(beating(known, settings, known.best(10**6))).items())
    assert result.count == (wanted[0][1] if settings["count"] else None), (result.count, wanted)
    wanted = wanted[: settings["levels"] or 0]
    assert [known.value(level["x"]) for level in result.levels or ()] == [v for v, _ in wanted]
    for level, (value, count) in zip(result.levels or (), wanted, strict=True):
        assert known.problem.is_feasible(level["x"]) and level["objective"] == plain(value)
        assert level.get("count") == (count if settings["count"] else None), (level, wanted)


def beating(known: Known, settings: Settings, values: list[Fraction]) -> list[Fraction]:
    """Those that are strictly better than the cutoff, as they would be shown."""
    cutoff, sign = settings.get("cutoff"), 1 if known.problem.sense == "max" else -1
    if cutoff is None:
        return values
    # A float stands for its shortest decimal, also beside a large integer.
    return [v for v in values if sign * Fraction(str(plain(v))) > sign * Fraction(str(cutoff))]


def check_result(known: Known, settings: Settings, result: biqbin.Result) -> None:
    check_solutions(known, result)
    if "before the problem was ready" in result.message:
        assert (result.status, result.x, result.bound) == ("time_limit", None, None)
        return
    best, sign = next(iter(known.best(1)), None), 1 if known.problem.sense == "max" else -1
    check_levels(known, settings, result)
    if (cutoff := settings.get("cutoff")) is not None and result.objective is not None:
        assert sign * result.objective > sign * cutoff
    if result.status == "cutoff":
        doubt = known.noise + known.blur
        assert best is None or not beating(known, settings, [best - sign * doubt]), result
        return
    if result.status == "gap_limit":
        relative = exact(settings.get("gap", 0)) * abs(exact(result.objective or 0))
        allowed = max(relative, settings.get("absolute_gap", 0)) * (1 + 1e-15)
        assert exact(result.gap or 0) <= 2 * ulp(result.bound or 0) + allowed
    elif result.status == "target":
        assert sign * (result.objective - settings["target"]) >= -ulp(settings["target"])
    elif result.status == "time_limit":
        assert result.seconds >= 0.6 * (settings["time_limit"] or 0), result
    elif not any(map(settings.get, LIMITS)):
        assert result.status in ("optimal", "infeasible", "precision_limit"), result
    if best is None:
        assert result.x is None and result.status != "optimal", result
        return
    assert result.status != "infeasible", result
    for bound in (result.bound, result.root_bound, *(row[2] for row in result.history)):
        # A bound that has met the optimum is shown as the objective is: as the nearest float.
        assert bound is not None
        assert sign * (exact(bound) - best) >= -known.blur or bound == float(best)
    if result.status == "optimal":
        assert result.x is not None and result.gap is not None
        shown = 2 * exact(result.gap) + exact(ulp(result.objective or 0))  # both ends are floats
        assert abs(known.value(result.x) - best) <= min(shown + 2 * known.blur, known.noise)


def check_proof(known: Known, path: str, result: biqbin.Result) -> None:
    assert not result.message.startswith("cannot"), result.message
    proof, sign = verified(known.problem, path), 1 if known.problem.sense == "max" else -1
    assert (proof.bound is None) == (result.status == "infeasible") or result.status == "cutoff"
    assert result.status != "optimal" or proof.bound == proof.value
    for best in known.best(1):
        assert proof.bound is not None and sign * (proof.bound - best) >= -known.blur


def check(seed: int, covered: Counter[str] | None = None) -> str:
    """The last run's status. Raises AssertionError if anything that was shown is false.

    `covered` counts the formats and the forced engines that gave an answer, and the refusals.
    """
    r, used, covered = random.Random(seed), list[str](), Counter() if covered is None else covered
    is_small = r.random() > MEDIUM_SHARE
    with tempfile.TemporaryDirectory() as folder:
        try:
            if is_small and r.random() < FILE_SHARE:
                used.append(r.choice(FILE_ENDINGS))
                known = from_file(r, used[0], folder)
            else:
                known = (small if is_small else r.choice((banded, banded, knapsacks)))(r)
            results = list(checked_runs(r, known, is_small, folder))
        except biqbin.InputError as error:
            reasons = [reason for reason in REFUSALS if reason in str(error)]
            assert reasons, error
            covered[f"{reasons[0]} ({'file' if used else 'call'})"] += 1
            return "refused"
    covered.update([*used, *(result.settings["engine"] for result in results)])
    return results[-1].status


def checked_runs(
    r: random.Random, known: Known, is_small: bool, folder: str
) -> Iterator[biqbin.Result]:
    stops, ranks = r.choice((0, 0, 0, 1, 1, 2) if is_small else (0, 1, 1, 2)), 1
    lasting, checkpoint = lasting_settings(r, is_small, folder), os.path.join(folder, "c.h5")
    for run in range(stops + 1):
        settings = random_settings(r, known, is_small, lasting)
        if run < stops:
            settings |= {"checkpoint": checkpoint, "node_limit": r.choice((1, 1, 2, 5))}
        if run > 0:
            settings["resume"] = checkpoint
        if not settings.get("heuristic_only"):  # which would use all of the time
            settings["time_limit"] = SMALL_SECONDS if is_small else MEDIUM_SECONDS
        ranks = r.choice([1, 1, 1, *(k for k in (1, 2, 3) if k != ranks)])
        contests = random_contests(r) if is_small and r.random() < 0.5 else nullcontext()
        # A polynomial stays in tables only if it is large, unless its size is made to look so.
        as_tables = patch.object(tabling, "AUXILIARY_SECONDS", r.choice((0, 1)))
        with contests, as_tables, random_counting(r):
            try:
                result = solve_on_ranks(known.problem, ranks, **settings)
            except biqbin.InputError as error:
                if "--engine" not in str(error):
                    raise
                result = solve_on_ranks(known.problem, ranks, **settings | {"engine": "auto"})
        check_result(known, settings, result)
        if result.bound is None and result.status == "time_limit":
            yield result  # Nothing has been stored, so no run can follow.
            return
        if "proof" in settings:
            check_proof(known, settings["proof"], result)
        yield result


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="of the first problem")
    options, statuses = parser.parse_args(), Counter[str]()
    covered = Counter(dict.fromkeys((*FILE_ENDINGS, *ENGINES), 0))
    logging.getLogger("biqbin").setLevel(logging.ERROR)
    sys.setswitchinterval(1e-4)  # so that ranks on threads take turns within a node
    for seed in range(options.seed, options.seed + options.count):
        try:
            statuses[check(seed, covered)] += 1
        except Exception as error:
            statuses["WRONG"] += 1
            place = traceback.extract_tb(error.__traceback__)[-1].line
            print(f"seed {seed}: {type(error).__name__}: {error} (at `{place}`)", flush=True)
    print("statuses:", dict(statuses))
    print("formats, engines and refusals:", dict(covered))
    raise SystemExit(statuses["WRONG"] > 0)


if __name__ == "__main__":
    main()
