"""Test the proof checker for soundness: nothing that it accepts may be false.

    python scripts/forge_proofs.py --count 100000

Each forgery is for a seeded problem that is small enough for brute force. It is a true proof with
some fields changed, or a true proof for a slightly different problem, or is invented from random
reasons of presolve and random steps. Most are rejected. One that is accepted must state an interval
that holds the true optimum.
"""

from __future__ import annotations

import argparse
import copy
import logging
import random
from collections import Counter
from typing import Any

import numpy as np
from forging.editable import Forgery, all_steps
from forging.edits import mutate, overclaim, transplanted
from forging.invented import invent
from forging.true_proofs import Proven, proven_problem

from biqbin._checker.proof import Proof
from biqbin._checker.steps import Rejected, headers, needed
from biqbin._cli.verify import DAMAGE
from biqbin._engines.proof.recorder import Step

# Brute force and a true proof are made once for so many forgeries.
FORGERIES_OF_A_PROBLEM = 50
# Random steps have a chance to hold only with at most so many variables.
INVENTED_UP_TO = 7
# A changed problem needs its own brute force, over all bits.
TRANSPLANTED_UP_TO = 16


def verdict(problem: Any, claims: Any, x: list[int] | None, part: memoryview) -> Proof | None:
    """The proof if the checker accepts it, exactly as `biqbin verify` would."""
    try:
        with np.errstate(all="ignore"):
            proof, steps = Proof(problem, claims, x), needed(headers(part, 0), claims)
            list(map(proof.checker(steps, lambda _: part), steps))
    except (Rejected, *DAMAGE):
        return None
    return proof


def is_true(proof: Proof, values: list[Any], sense: str) -> bool:
    """`values` are the objective's at all feasible points."""
    if proof.bound is None:
        return not values and proof.value is None
    within = not values or (
        max(values) <= proof.bound if sense == "max" else min(values) >= proof.bound
    )
    return within and (proof.value is None or proof.value in values)


def _forged(way: str, true: Proven, r: random.Random) -> Proven:
    if way == "invented":
        return true._replace(proof=invent(true.problem, true.proof, r))
    if way == "transplanted":
        forged, edits = transplanted(true.proof, r), r.choice((0, 0, 1))
    else:
        forged, edits = true._replace(proof=copy.deepcopy(true.proof)), r.choice((1, 1, 2, 4))
        # The solution would give most false bounds away, so it is mostly left out.
        forged.proof.x = forged.proof.x if r.random() < 0.2 else None
        if r.random() < 0.7:
            overclaim(forged.proof, r)
    for _ in range(edits):
        mutate(forged.proof, r)
    return forged


def _kinds(proof: Forgery) -> set[str]:
    names = {
        Step(step.kind).name.lower() for step in all_steps(proof.steps) if step.kind < len(Step)
    }
    return names | proof.claims.keys() & {"penalties", "substitution"}


def forge(seed: int, kinds: Counter[str] | None = None, family: str = "") -> Counter[str]:
    """How the forgeries for one problem fare. FALSE counts those that were wrongly accepted.
    `kinds` counts the forgeries that have each kind of step."""
    r, outcomes = random.Random(seed), Counter[str]()
    true = proven_problem(r, family)
    problem, _, proof = true
    assert verdict(problem, proof.claims, proof.x, proof.part()), (
        f"seed {seed}: a true proof is rejected"
    )
    ways = ["mutated"] * 2 + ["transplanted"] * (
        bool(proof.steps) and not problem._tables and problem._size <= TRANSPLANTED_UP_TO
    )
    ways += ["invented"] * 3 * (problem._size <= INVENTED_UP_TO)
    while outcomes.total() < FORGERIES_OF_A_PROBLEM:
        try:
            problem, values, proof = _forged(way := r.choice(ways), true, r)
            part = proof.part()
        except (Rejected, *DAMAGE):
            continue  # The edits have left nothing that could even be written down.
        if kinds is not None:
            kinds.update(_kinds(proof))
        if accepted := verdict(problem, proof.claims, proof.x, part):
            outcomes[
                f"{way} and true" if is_true(accepted, values, problem.sense) else "FALSE"
            ] += 1
        else:
            outcomes[f"{way} and rejected"] += 1
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--count", type=int, default=5000, help="of forgeries")
    parser.add_argument("--seed", type=int, default=0, help="of the first problem")
    options, outcomes = parser.parse_args(), Counter[str]()
    kinds = Counter[str]()
    logging.getLogger("biqbin").setLevel(logging.ERROR)
    for seed in range(options.seed, options.seed - options.count // -FORGERIES_OF_A_PROBLEM):
        outcomes += (found := forge(seed, kinds))
        if found["FALSE"]:
            print(f"seed {seed}: a false proof is accepted", flush=True)
    print(dict(outcomes))
    print("forgeries with each kind of step:", dict(kinds))
    raise SystemExit(outcomes["FALSE"] > 0)


if __name__ == "__main__":
    main()
