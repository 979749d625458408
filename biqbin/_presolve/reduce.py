"""Run the rules to a fixed point, then split what is left into cores."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Container, Sequence

from biqbin._native.instance import MOST_MASS, Instance
from biqbin._native.runtime import Interrupt
from biqbin._presolve.capacities import with_implied
from biqbin._presolve.cut_rules import CutRules
from biqbin._presolve.probing import Prober
from biqbin._presolve.reduction import Core, Reduction
from biqbin._presolve.roof import Network
from biqbin._presolve.set_rules import SetRules
from biqbin._presolve.splitting import renumbered, split
from biqbin._problem.form import Edges, Form

RULES = (
    "degree",
    "first order",
    "second order",
    "domination",
    "folding",
    "roof duality",
    "probing",
    "blocks",
    "capacities",
)
CHECKABLE = ("degree", "first order", "second order", "domination", "folding", "blocks", "reasons")
_MANY_EDGES, _DENSE_DEGREE = 250_000, 100
_AS_SET = 8  # the reason that says that the problem is read as an independent set
_TURN = 0x55  # the table of a step that turns a vertex over


def unreduced(form: Form) -> Reduction[Core]:
    core = Core(form, range(form.n), 0)
    core.bound = core.instance.highest
    return Reduction(form.n, 0, b"", [core], {})


def reduce(form: Form, interrupt: Interrupt, rules: Container[str] = RULES) -> Reduction[Core]:
    if _is_dense(form) and not form.constrained:
        whole = unreduced(form)
        if not whole.cores[0].instance.has_dominating_edge():
            return whole
    if _is_independent_set(form):
        reduction, rest, vertices = _reduce_set(form, interrupt, rules)
    else:
        reduction, rest, vertices = _reduce_cut(form, interrupt, rules)
    for part, own in split(rest) if "blocks" in rules else [(rest, range(rest.n))]:
        part = with_implied(part) if part.rows and "capacities" in rules else part
        core = Core(part, [vertices[v] for v in own], 0)
        core.bound = core.instance.highest if "reasons" in rules else _roof_bound(part, interrupt)
        reduction.cores.append(core)
    return reduction


def _roof_bound(form: Form, interrupt: Interrupt) -> int:
    plain = Instance(Form(form.n, form.edges))
    if interrupt() or _is_dense(form):
        return plain.highest
    penalised = _penalised(form) if _is_independent_set(form) else None
    bound = Network(Instance(penalised) if penalised else plain, interrupt).bound
    return min(bound, plain.highest) // plain.step * plain.step


def _is_dense(form: Form) -> bool:
    """So large and dense that roof duality costs seconds, and with random signs gives nothing."""
    return len(form.edges.head) > max(_MANY_EDGES, _DENSE_DEGREE * form.n // 2)


def _to_fixed_point(
    graph: CutRules | SetRules,
    remainder: Callable[[], tuple[Form, list[int]]],
    prober: Prober | None,
    interrupt: Interrupt,
) -> tuple[Form, list[int]]:
    while True:
        graph.run()
        rest, vertices = remainder()
        if prober is None or rest.n == 1 or interrupt() or _is_dense(rest):
            return rest, vertices
        relaxed = _penalised(rest) if rest.conflicts else rest
        rule, joins = prober.joins(relaxed) if relaxed else ("", [])
        if not joins:
            return rest, vertices
        for a, b, opposite in joins:
            graph.join(rule, vertices[a], vertices[b], opposite)


def _reduce_cut(
    form: Form, interrupt: Interrupt, rules: Container[str]
) -> tuple[Reduction[Core], Form, list[int]]:
    pinned = {literal >> 1 for literal in form.conflicts}
    for row in form.rows:
        pinned.update(row.edges.head, row.edges.tail)
    if form.constrained:
        pinned.add(0)
    graph = CutRules(Instance(Form(form.n, form.edges)), pinned, rules, interrupt)

    def remainder() -> tuple[Form, list[int]]:
        vertices, edges = graph.remainder()
        index = {v: i for i, v in enumerate(vertices) if v in pinned}
        constraints = renumbered(form.rows, form.conflicts, index)
        return Form(len(vertices), Edges(*edges), *constraints), vertices

    graph.reasons = bytearray() if "reasons" in rules else None
    prober = None if form.constrained or "reasons" in rules else Prober(rules, True, interrupt)
    rest, vertices = _to_fixed_point(graph, remainder, prober, interrupt)
    return (
        Reduction(form.n, graph.offset, graph.steps, [], graph.counts, bytes(graph.reasons or b"")),
        rest,
        vertices,
    )


def _is_independent_set(form: Form) -> bool:
    """A linear objective under conflicts, in which each variable has one sign, and no rows but
    those that fix other variables."""
    literals, fixed = set(form.conflicts), _fixed_by_rows(form)
    if not literals or len(fixed) < len(form.rows) or any(p >> 1 in fixed for p in literals):
        return False
    return not any(literal ^ 1 in literals for literal in literals) and not any(
        a and b and a != b for a, b in zip(form.edges.head, form.edges.tail, strict=True)
    )


def _fixed_by_rows(form: Form) -> dict[int, int]:
    """The sides of the vertices that a row of their own decides."""
    fixed = {}
    for (head, tail, weight), constant, equal in form.rows:
        if len(head) == 1 and head[0] == 0:
            values = (constant, constant + weight[0])
            sides = [side for side, v in enumerate(values) if v == 0 or (v > 0 and not equal)]
            fixed.update({tail[0]: sides[0]} if len(sides) == 1 else {})
    return fixed


def _reduce_set(
    form: Form, interrupt: Interrupt, rules: Container[str]
) -> tuple[Reduction[Core], Form, list[int]]:
    profits = [0] * form.n
    for a, b, weight in zip(*form.edges, strict=True):
        if a != b:
            profits[a or b] += weight
    offset, turns = 0, array("i")
    for v in sorted({literal >> 1 for literal in form.conflicts if literal & 1}):
        offset, profits[v] = offset + profits[v], -profits[v]
        turns.extend((v, v, 0, 0, _TURN))
    graph = SetRules(profits, [literal >> 1 for literal in form.conflicts], rules, interrupt)
    graph.reasons = bytearray() if "reasons" in rules else None
    for v, side in _fixed_by_rows(form).items():
        graph.join("degree", 0, v, side)

    def remainder() -> tuple[Form, list[int]]:
        vertices, (head, tail, _) = graph.remainder()
        n = len(vertices)
        conflicts = [2 * v for pair in zip(head, tail, strict=True) for v in pair]
        objective = Edges([0] * (n - 1), range(1, n), graph.profits(vertices[1:]))
        return Form(n, objective, (), conflicts), vertices

    prober = None if "reasons" in rules else Prober(rules, False, interrupt)
    rest, vertices = _to_fixed_point(graph, remainder, prober, interrupt)
    steps = turns.tobytes() + graph.steps
    reasons = array("i", [_AS_SET, 0, 0, 0, 0]).tobytes() + (graph.reasons or b"")
    return (
        Reduction(form.n, offset + graph.offset, steps, [], graph.counts, reasons),
        rest,
        vertices,
    )


def _penalised(form: Form) -> Form | None:
    """An independent set as a cut function whose optimal solutions are all independent.

    Conflicts between negated variables are left out, which only relaxes it. None if the
    penalties are too heavy for 128 bits.
    """
    size = [1] * form.n
    for a, b, weight in zip(*form.edges, strict=True):
        size[a or b] += abs(weight)
    head, tail, weights = map(list, form.edges)
    pairs: Sequence[int] = form.conflicts
    for p, q in zip(pairs[0::2], pairs[1::2], strict=True):
        if not (p | q) & 1:
            a, b = p >> 1, q >> 1
            half = min(size[a], size[b])  # so that dropping the lighter one gains
            head += (0, 0, a)
            tail += (a, b, b)
            weights += (-half, -half, half)
    return Form(form.n, Edges(head, tail, weights)) if sum(map(abs, weights)) < MOST_MASS else None
