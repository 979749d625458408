"""biqbin verify FILE PROOF"""

from __future__ import annotations

import gc
import json
import math
import os
import struct
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, cast

import numpy as np

from biqbin._checker.encodings import check_choices
from biqbin._checker.proof import Proof
from biqbin._checker.reasoning import DEFINITION
from biqbin._checker.steps import Header, Rejected, headers, needed, number, require
from biqbin._cli.options import read_problem
from biqbin._errors import DamagedFile, InputError, printable
from biqbin._log import ERROR, log
from biqbin._parallel import launcher
from biqbin._problem.earlier import earlier_reading
from biqbin._problem.encoding import encoded, other_encoding
from biqbin._problem.implied.ranges import KNOWN_READING
from biqbin._problem.numbers import plain
from biqbin._problem.plan import Plan
from biqbin._problem.problem import Problem
from biqbin._problem.statement import Encoding, Statement
from biqbin._store.journal import folder_of
from biqbin._store.proofs import mapped, mapped_part, opened, stored_choices

# The checker may raise these on a file that is not laid out as a proof, which is then rejected.
DAMAGE = (
    *(OSError, LookupError, ValueError, TypeError, ArithmeticError, AttributeError),
    *(RuntimeError, StopIteration, struct.error),
)
# The first line of progress comes after this many seconds.
_FIRST_LINE = 1.0
# Later lines are at most this many seconds apart.
_LONGEST_SILENCE = 60


class _Team:
    """The ranks of a communicator, or one alone. All get every answer, and every error."""

    def __init__(self, comm: Any = None) -> None:
        self._comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1

    def each(self, work: Callable[[], Any]) -> list[Any]:
        answer: Any
        try:
            answer = work()
        except (Rejected, InputError) as error:
            answer = error
        except DAMAGE as error:
            answer = Rejected(f"the file is damaged, or is not a proof ({error})")
        answers = self._comm.allgather(answer) if self._comm else [answer]
        for failure in (answer for answer in answers if isinstance(answer, Exception)):
            raise failure
        return answers


class _Verification:
    def __init__(self, path: str, team: _Team) -> None:
        self._path, self._team = path, team
        self._parts: dict[int, memoryview] = {}
        self.steps: list[Header] = []
        self._version = 0
        # These are the choices of the encoding. An earlier proof has none, and takes more on trust.
        self._choices: dict[str, Any] | None = None

    def run(self, read: Callable[[], Problem]) -> None:
        with np.errstate(all="ignore"):
            found = [step for share in self._team.each(lambda: self._load(read)) for step in share]
            self._team.each(lambda: self.steps.extend(needed(found, self.claims)))
            self._team.each(lambda: self._check(self.steps))

    def _load(self, read: Callable[[], Problem]) -> list[Header]:
        """Check the claims, and list the steps in this rank's share of the parts."""
        self._choices = stored_choices(self._path)
        token = KNOWN_READING.set(
            None if self._choices is None else bool(self._choices["substitutes"])
        )
        try:
            problem = read()
        finally:
            KNOWN_READING.reset(token)
        try:
            self._check_claims(problem, problem)
        except Rejected:
            earlier = earlier_reading(problem) if self._version < 5 else None
            if earlier is None or not earlier.is_relaxation:
                raise
            self._check_claims(problem, earlier.problem)
        share = range(self._team.rank, 1 + len(self.claims["parts"]), self._team.size)
        return [step for k in share for step in headers(self._part(k), k)]

    def _check_claims(self, problem: Problem, posed: Statement) -> None:
        """The bounds are for `posed`, which is the user's problem or a relaxation of it."""
        if (choices := self._choices) is None:
            encoding, unchecked = encoded(posed), []
        else:
            unchecked, plan = check_choices(problem, choices), Plan(choices)
            found = (other_encoding if "tables" in choices else encoded)(problem, plan=plan)
            require(found, "the proof has tables, which this problem lacks")
            encoding = cast(Encoding, found)
        self.claims, bits = self._read(encoding.problem)
        is_beside = all(name == os.path.basename(name) for name in self.claims["parts"])
        require(is_beside, "a part is elsewhere")
        self.proof = Proof(encoding.problem, self.claims, bits)
        self.sense = problem.sense
        self.trusted = [*_trusted_in_reading(problem), *unchecked, *encoding.trusted]
        if bits is None or (encoding.problem is problem and not problem._original):
            return
        # Decoding only proposes a solution. The checker values it on the user's own problem.
        values = problem._restored(encoding.decode(bits))
        if self._version >= 5:
            is_same = all(bits[i] == bit for i, bit in encoding.decided.items())
            is_same &= [number(str(value)) for value in self.claims["solution"]] == values
            require(is_same, "the solution is not the one that its bits encode")
        self.proof.check_solution(problem, values)

    def _check(self, steps: list[Header]) -> None:
        began, due, team = time.monotonic(), _FIRST_LINE, self._team
        share = sorted(steps, key=lambda step: (step.part, step.at))[team.rank :: team.size]
        check = self.proof.checker(steps, self._part)
        for done, step in enumerate(share, 1):
            check(step)
            if (seconds := time.monotonic() - began) >= due:
                due = seconds + min(max(1, seconds / 5), _LONGEST_SILENCE)
                log.info(
                    "%8.1fs checked %3.0f%% of %d steps",
                    seconds,
                    100 * done / len(share),
                    len(steps),
                )

    def _read(self, problem: Statement) -> tuple[dict[str, Any], list[int] | None]:
        with opened(self._path) as (raw, file):
            self._version = int(file.attrs["format_version"])
            if self._version >= 3:
                claims, steps = json.loads(file["claims"][()].tobytes()), file["steps"]
                self._parts[0] = mapped(raw, steps.id.get_offset() or 0, steps.size)
            else:
                from biqbin._store.earlier_proofs import translate_proof

                with tempfile.TemporaryFile() as copy:
                    claims = translate_proof(problem, file, copy.write)
                    copy.flush()
                    self._parts[0] = mapped(copy, 0, copy.tell())
            return claims, file["x"][()].tolist() if "x" in file else None

    def _part(self, k: int) -> memoryview:
        if k not in self._parts:
            folder, name = folder_of(self._path), self.claims["parts"][k - 1]
            if not os.path.isfile(path := os.path.join(folder, name)):
                raise InputError(f"{path}: this part of the proof is missing")
            self._parts[k] = mapped_part(path)
        return self._parts[k]


def _trusted_in_reading(problem: Problem) -> Iterator[str]:
    rows = [*problem._constraints, *(c.constraint for c in problem._conditionals)]
    original = problem._original
    if any(row.written for row in rows) or (original and original.is_rounded):
        yield "the meaning of rounded numbers in rows"
    if original and (count := problem.size + len(original.auxiliaries) - len(original.columns)):
        yield f"the removal of {count} variable(s) that are fixed, or that a row defines"
    if original and (original.auxiliaries or original.model.relations):
        yield "the rows for logical constraints"


def verified(problem: Problem, path: str) -> Proof:
    """Raises Rejected unless the proof holds."""
    work = _Verification(path, _Team())
    work.run(lambda: problem)
    return work.proof


def _communicator(options: Namespace) -> Any:
    """None unless a launcher has given all its ranks the same files."""
    if (launch := launcher.detect()).size != 1:
        with suppress(InputError):
            world = launcher.world(launch)
            if all(other == vars(options) for other in world.allgather(vars(options))):
                from mpi4py.util import pkl5  # unlike plain mpi4py, it sends more than 2 GiB

                return pkl5.Intracomm(world)
    return None


def run(options: Namespace) -> int:
    team = _Team(_communicator(options))
    work = _Verification(options.proof, team)
    log.least = ERROR if team.rank else log.least
    gc.set_threshold(1_000_000)  # it would scan a large problem again and again
    try:
        work.run(lambda: read_problem(options))
        trusted = (f"\nTaken on trust: {step}." for step in work.trusted)
        status, verdict = 0, _verdict(work.proof, work.sense, work.steps) + "".join(trusted)
    except (Rejected, DamagedFile) as reason:
        status, verdict = 1, printable(f"Rejected: {reason}.")
    except InputError:
        if team.rank:
            return 2
        raise
    if team.rank == 0:
        print(verdict)
    return status


def _verdict(proof: Proof, sense: str, steps: list[Header]) -> str:
    others = {step.node for step in steps if step.kind != DEFINITION}
    count = max(sum(step.node in others and others.isdisjoint(step.children) for step in steps), 1)
    best, leaves = f"{sense}imum", f"{count} {'leaf' if count == 1 else 'leaves'}"
    if proof.bound is None:
        return f"Verified: the problem is infeasible ({leaves})."
    bound = plain(proof.bound, math.inf if sense == "max" else -math.inf)
    if proof.value is None:
        return f"Verified: no solution is better than {bound} ({leaves})."
    value = plain(proof.value)
    if proof.value == proof.bound:
        return f"Verified: the {best} is {value}, and the solution is optimal ({leaves})."
    low, high = sorted((value, bound))
    return f"Verified: the {best} is between {low} and {high}; a solution has {value} ({leaves})."
