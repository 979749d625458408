"""Changes to a true proof, or to the problem that it is for."""

from __future__ import annotations

import copy
import random
from fractions import Fraction
from typing import Any

import numpy as np

import biqbin
from biqbin._checker.cuts import in_variables
from biqbin._checker.nodes import Core
from biqbin._engines.proof.recorder import MAPPING, NO_PREMISE, Step
from forging.editable import Array, Forgery, OpenStep, all_steps, arrays_of, body_of
from forging.true_proofs import Proven


def changed_number(r: random.Random, old: Any) -> Any:
    if isinstance(old, float):
        return r.choice(
            (-old, 0.0, old / 2, old * 2, old - 1, old + 1, 1e300, -1e-300, 0.999 * old)
        )
    return r.choice((0, 0, 1, old - 1, old + 1, old ^ 1, -old, 2 * old, r.randint(-2, 16), 2**61))


def edit_list(r: random.Random, items: list[Any], natural: bool = False) -> None:
    """Change, drop or repeat an item, or do so in a list or a dict inside this one."""
    if not items:
        items.append(r.randrange(4))
        return
    k, way = r.randrange(len(items)), r.random()
    if way < 0.1:
        del items[k : k + r.choice((1, 2, 5))]
    elif way < 0.2:
        items[k:k] = copy.deepcopy(items[k : k + r.choice((1, 2, 5))])
    elif isinstance(items[k], list):
        edit_list(r, items[k])
    elif isinstance(items[k], dict):
        key = r.choice(list(items[k]))
        edit_list(r, own := [items[k][key]])
        items[k][key] = own[0]
    elif way < 0.23 and not natural:
        items[k] = r.choice((items[k] + 0.5, True, str(items[k]), None))
    else:
        new = changed_number(r, items[k])
        items[k] = abs(new) % 2**62 if natural else new


def _edit_arrays(r: random.Random, arrays: list[Array]) -> None:
    sort, items = r.choice([a for a in arrays if a.sort != "key" and (a.items or r.random() < 0.3)])
    if sort == "steps":
        del items[r.randrange(len(items))]
    elif sort == "arrays":
        _edit_arrays(r, items)
    elif r.random() < 0.1 and sort != "json":  # A change of all numbers keeps their proportions.
        factor = r.choice((0, 2, 2 if sort == "naturals" else -1))
        items[:] = [item * factor for item in items]
    else:
        edit_list(r, items, natural=sort == "naturals")


def _edit_step(r: random.Random, step: OpenStep, n: int) -> None:
    if r.random() < 0.15:  # The header then no longer fits the joins.
        step.keys = step.keys or step.fitting_keys(n)
    if (way := r.random()) < 0.05:
        step.kind = r.randrange(len(Step) + 1)
    elif way < 0.08:
        step.core = r.randint(-2, 1)
    elif way < 0.11:
        step.premise = r.choice((NO_PREMISE, MAPPING))
    elif way < 0.16 and len(step.keys) > 1:
        del step.keys[r.randrange(1, len(step.keys))]
    else:
        _edit_arrays(r, step.arrays)


def mutate(forgery: Forgery, r: random.Random) -> None:
    claims, way = forgery.claims, r.random()
    if way < 0.6 and forgery.steps:
        # Each kind of step is as likely as any other.
        kind = r.choice(sorted({step.kind for step in all_steps(forgery.steps)}))
        step = r.choice([step for step in all_steps(forgery.steps) if step.kind == kind])
        _edit_step(r, step, len(claims["cores"][max(step.core, ~step.core)]["vertices"]))
    elif way < 0.75 and "penalties" in claims:
        _edit_arrays(r, arrays := arrays_of(bytes.fromhex(claims["penalties"]), set()))
        claims["penalties"] = body_of(arrays).hex()
    elif way < 0.8 and "substitution" in claims:
        edit_list(r, r.choice(list(claims["substitution"].values())))
    elif way < 0.9:
        edit_list(r, claims[r.choice(("cores", "cores", "presolve"))])
    elif way < 0.94:
        claims["unit"] = str(Fraction(claims["unit"]) * r.choice((-1, 0, 2, Fraction(1, 2))))
    elif forgery.x:
        edit_list(r, forgery.x)


def overclaim(forgery: Forgery, r: random.Random) -> None:
    """Claim more than the true proof does, so that a missing check would show."""
    claims = forgery.claims
    if claims["cores"] and r.random() < 0.15:
        claims["infeasible"] = r.randint(-1, len(claims["cores"]) - 1)
    elif claims.get("bounds"):
        claims["bounds"][r.randrange(len(claims["bounds"]))] -= r.choice((1, 2, 2, 4, 10**6))


def transplanted(true: Forgery, r: random.Random) -> Proven:
    """The steps for one core, as a proof for a slightly different problem. A step that does not
    check the structure that it relies on, such as a symmetry, then claims too much."""
    k = r.randrange(len(true.claims["cores"]))
    stored, bound = copy.deepcopy(true.claims["cores"][k]), true.claims["bounds"][k]
    stored["vertices"], steps = list(range(len(stored["vertices"]))), copy.deepcopy(true.steps)
    weights, rows = stored["edges"][2], stored["rows"][: stored["given"]]
    if (way := r.random()) < 0.3 and rows:
        row = r.choice(rows)
        row[1:] = r.choice(([row[1] + abs(r.choice(row[0][2])), row[2]], [row[1], False]))
    elif way < 0.45 and stored["conflicts"]:
        stored["conflicts"][r.randrange(len(stored["conflicts"]))] ^= 1
    else:
        weights[r.randrange(len(weights))] += r.choice((-4, -2, -1, 1, 2, 4)) * r.choice(
            (2, *weights)
        )
    problem, values = _as_problem(Core(stored)), feasible_values(Core(stored))
    bound = r.choice((bound, max(values, default=bound) - 1))
    claims = {"unit": "1", "presolve": [], "cores": [stored], "bounds": [bound]}
    for step in (own := [step for step in steps if step.core == k]):
        step.core = 0
    return Proven(problem, values, Forgery(claims, own, None))


def _as_problem(core: Core) -> biqbin.Problem:
    def terms(edges: Any) -> tuple[dict[int, int], dict[tuple[int, int], int]]:
        found = in_variables(edges).items()
        return {j - 1: w for (i, j), w in found if not i}, {
            (i - 1, j - 1): w for (i, j), w in found if i
        }

    linear, products = terms(core.edges)
    problem = biqbin.Problem(products, [linear.get(i, 0) for i in range(core.n - 1)], sense="max")
    for row in core.stored_rows[: core.given]:
        linear, products = terms(row.edges)
        problem.add_constraint(
            linear, "=" if row.equal else ">=", -row.constant, quadratic=products or None
        )
    for p, q in core.conflicts:
        pair = {(literal >> 1) - 1: 1 - 2 * (literal & 1) for literal in (p, q)}
        problem.add_constraint(pair, "<=", 1 - p % 2 - q % 2)
    return problem


def feasible_values(core: Core) -> list[int]:
    """Only the given rows and the conflicts count, since the others are to follow from those."""
    sides = 2 * np.arange(2 ** (core.n - 1)) >> np.arange(core.n)[:, None] & 1

    def cuts(edges: Any) -> Any:
        kind = np.int64 if sum(map(abs, edges.values())) < 2**62 else object
        zeros = np.zeros(sides.shape[1], kind)
        return sum((w * (sides[a] ^ sides[b]).astype(kind) for (a, b), w in edges.items()), zeros)

    for number in (*range(core.given), *range(len(core.stored_rows), core.row_count)):
        edges, constant, equal, _ = core.row(number)
        sides = sides[:, cuts(edges) == -constant if equal else cuts(edges) >= -constant]
    return list(cuts(core.edges).tolist())
