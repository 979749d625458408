"""Files of tables, clauses and assignments, in which each variable takes one of some values."""

from __future__ import annotations

import json
import math
import random
from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import product
from typing import Any

from oracle.drawn import Drawn, Values, decimal, text

Table = dict[tuple[int, ...], Any]  # Its tuples are in the order in which files list them.
Tables = list[tuple[list[int], Table]]
Value = Callable[[list[int]], Fraction | None]


def _drawn(files: Mapping[str, str | bytes], sense: str, sizes: list[int], at: Value) -> Drawn:
    def value(x: Values) -> Fraction | None:
        assert all(own in range(size) for own, size in zip(x.values(), sizes, strict=True))
        return at(list(x.values()))

    points = (dict(enumerate(x)) for x in product(*map(range, sizes)))
    return Drawn(files, sense, value, [x for x in points if value(x) is not None])


def _tables(
    r: random.Random, entry: Callable[[], Any], widest: int = 3
) -> tuple[list[int], Tables]:
    sizes, tables = [r.randint(1, 4) for _ in range(r.randint(1, 4))], []
    for _ in range(r.randint(1, 4)):
        scope = r.sample(range(len(sizes)), r.randint(1, min(len(sizes), widest)))
        tables.append((scope, {own: entry() for own in product(*(range(sizes[v]) for v in scope))}))
    return sizes, tables


def _chosen(tables: Tables, x: list[int]) -> list[Any]:
    return [table[tuple(x[v] for v in scope)] for scope, table in tables]


def _line(*words: Any) -> str:
    return " ".join(map(str, words)) + "\n"


def _wcsp(r: random.Random) -> Drawn:
    unit, usual = 10 ** r.choice((0, 0, r.randint(0, 15))), r.choice((0, 0, 3, 99))
    sizes, tables = _tables(r, lambda: unit * r.choice((usual, usual, r.randint(0, 9))))
    limit, n, lines = unit * r.choice((r.randint(1, 20), 99)), len(sizes), []
    for scope, table in tables:
        listed = {own: cost for own, cost in table.items() if cost != unit * usual}
        lines.append(_line(len(scope), *scope, unit * usual, len(listed)))
        lines += (_line(*own, cost) for own, cost in listed.items())
    different = r.sample(range(n), r.randint(2, n)) if n > 1 and r.random() < 0.3 else []
    packed = [v for v in range(n) if sizes[v] == 2 and r.random() < 0.5]
    weights, least = [r.randint(-5, 5) for _ in packed], r.randint(-4, 2)
    if different:
        lines.append(_line(len(different), *different, -1, "salldiff var", limit))
    if packed:
        lines.append(_line(len(packed), *packed, -1, "knapsack", least, *weights))

    def value(x: list[int]) -> Fraction | None:
        total, load = (
            sum(_chosen(tables, x)),
            (w * x[v] for v, w in zip(packed, weights, strict=True)),
        )
        is_kept = len({x[v] for v in different}) == len(different) and total < limit
        return Fraction(total) if is_kept and (not packed or sum(load) >= least) else None

    head = _line("drawn", n, max(sizes), len(tables) + bool(different) + bool(packed), limit)
    return _drawn({"model.wcsp": head + _line(*sizes) + "".join(lines)}, "min", sizes, value)


def _cfn(r: random.Random) -> Drawn:
    places, sign = r.randint(0, 9), r.choice((1, -1))
    sizes, tables = _tables(
        r, lambda: Fraction(r.randint(-(10**places), 10**places) * 9, 10**places)
    )
    limit = r.choice((r.randint(-9, 9), 99 * sign))
    functions = {
        f"f{k}": {"scope": scope, "costs": list(map(float, table.values()))}
        for k, (scope, table) in enumerate(tables)
    }
    about = {"name": "drawn", "mustbe": f"{'<' if sign > 0 else '>'}{limit:.{places}f}"}
    variables = {f"v{v}": size for v, size in enumerate(sizes)}
    content = json.dumps({"problem": about, "variables": variables, "functions": functions})

    def value(x: list[int]) -> Fraction | None:
        return Fraction(total) if sign * (total := sum(_chosen(tables, x))) < sign * limit else None

    return _drawn({"model.cfn": content}, "min" if sign > 0 else "max", sizes, value)


def _uai(r: random.Random) -> Drawn:
    digits, is_logarithm = r.randint(1, 17), r.random() < 0.3
    sizes, tables = _tables(r, lambda: None if r.random() < 0.1 else decimal(r, digits))
    name = "model.LG" if is_logarithm else "model.uai"
    content = "MARKOV\n" + _line(len(sizes)) + _line(*sizes) + _line(len(tables))
    content += "".join(_line(len(scope), *scope) for scope, _ in tables)
    for _, table in tables:
        words = (
            (text(v) if v else "-inf") if is_logarithm else text(abs(v or 0))
            for v in table.values()
        )
        content += _line(len(table)) + _line(*words)
    seen = {v: r.randrange(size) for v, size in enumerate(sizes) if r.random() < 0.15}
    evidence = {f"{name}.evid": _line(len(seen), *(k for pair in seen.items() for k in pair))}

    def value(x: list[int]) -> Fraction | None:
        if None in (own := _chosen(tables, x)) or any(x[v] != seen[v] for v in seen):
            return None
        return -Fraction(sum(own if is_logarithm else (math.log(abs(v)) for v in own)))

    drawn = _drawn({name: content, **(evidence if seen else {})}, "min", sizes, value)
    return drawn._replace(blur=Fraction(1, 10**9))


def _dqm(r: random.Random) -> Drawn:
    import dimod

    sizes, tables = _tables(r, lambda: Fraction(r.randint(-40, 40), 4), widest=2)
    model = dimod.DQM()
    for size in sizes:
        model.add_variable(size)
    for scope, table in tables:
        for own, cost in table.items():
            kind = "linear" if len(scope) == 1 else "quadratic"
            at = [k for pair in zip(scope, own, strict=True) for k in pair]
            earlier = getattr(model, f"get_{kind}_case")(*at)
            getattr(model, f"set_{kind}_case")(*at, earlier + float(cost))
    with model.to_file() as file:
        files = {"model.dqm": file.read()}
    return _drawn(files, "min", sizes, lambda x: Fraction(sum(_chosen(tables, x))))


def _wcnf(r: random.Random) -> Drawn:
    n, top, rows = r.randint(2, 7), 10**18, list[tuple[int, list[int], int | None]]()
    for _ in range(r.randint(1, 9)):
        literals = [r.choice((-v, v)) for v in r.sample(range(1, n + 1), r.randint(1, min(n, 4)))]
        weight = top if r.random() < 0.2 else r.randint(1, 10 ** r.choice((1, 1, 17)))
        rows.append((weight, literals, r.randint(0, 2) if r.random() < 0.15 else None))
    has_rows = any(most is not None for *_, most in rows)
    content = _line("p", "wcnf+" if has_rows else "wcnf", n, len(rows), top)
    content += "".join(_line(w, *own, 0 if most is None else f"<= {most}") for w, own, most in rows)

    def value(x: list[int]) -> Fraction | None:
        gained = 0
        for weight, literals, most in rows:
            count = sum(x[abs(p) - 1] == (p > 0) for p in literals)
            if count > 0 if most is None else count <= most:
                gained += weight * (weight < top)
            elif weight == top:
                return None
        return Fraction(gained)

    return _drawn({"model.wcnf": content}, "max", [2] * n, value)


def _qaplib(r: random.Random) -> Drawn:
    n = r.randint(2, 4)
    a, b = ([[r.randint(0, 9) for _ in range(n)] for _ in range(n)] for _ in range(2))

    def value(x: list[int]) -> Fraction | None:
        costs = (a[i][j] * b[x[i]][x[j]] for i in range(n) for j in range(n))
        return Fraction(sum(costs)) if len(set(x)) == n else None

    content = _line(n) + "".join(_line(*row) for row in a + b)
    return _drawn({"model.qaplib": content}, "min", [n] * n, value)


FORMATS: dict[str, Callable[[random.Random], Drawn]] = {
    "wcsp": _wcsp,
    "cfn": _cfn,
    "uai": _uai,
    "dqm": _dqm,
    "wcnf": _wcnf,
    "qaplib": _qaplib,
}
