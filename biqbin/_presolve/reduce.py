"""Run the rules to a fixed point, then split what is left into cores."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable, Container

from biqbin._native.instance import MOST_MASS, Instance
from biqbin._native.integers import Integers, interleaved
from biqbin._native.runtime import Interrupt
from biqbin._presolve.choices import fixed_side
from biqbin._presolve.conflicts import ends_of, literals_in, penalised_edges
from biqbin._presolve.counts import with_counts
from biqbin._presolve.cut_rules import CutRules
from biqbin._presolve.normal_form import Rewritten, normal_form
from biqbin._presolve.parity import with_parities
from biqbin._presolve.probing import Prober
from biqbin._presolve.reduction import Core, Reduction
from biqbin._presolve.roof import Network
from biqbin._presolve.set_rules import SetRules
from biqbin._presolve.splitting import split
from biqbin._presolve.struction import StructionRules
from biqbin._problem.form import Edges, Form, Rows
from biqbin._records import replace
from biqbin._stopping import Stopped, polled, watching

RULES = (
    "substitution",
    "penalties",
    "degree",
    "first order",
    "second order",
    "twins",
    "domination",
    "folding",
    "struction",
    "roof duality",
    "probing",
    "blocks",
    "parity",
    "counts",
)
# A proof has no reasons for these rules. Its own rules include "reasons", which asks for those.
_UNCHECKED = "twins", "struction", "roof duality", "probing"
CHECKABLE = (*(rule for rule in RULES if rule not in _UNCHECKED), "reasons")
# A dense form gets no roof duality if it has more edges than this.
_MANY_EDGES = 250_000
# It is dense above this mean degree.
_DENSE_DEGREE = 100
# The struction makes the profits uneven, which weakens the bounds. So it is undone unless it
# removes this share of the vertices that are left.
_STRUCTION_SHARE = 0.25
# It is always kept if so many vertices are left that no search would end anyway.
_STRUCTION_ALWAYS_FROM = 2000
# More engines take a QUBO than take conflicts. So penalties become conflicts only if the rules for
# independent sets then remove this share of the vertices.
_SET_SHARE = 0.5
# This reason of a proof says that the problem is read as an independent set.
_AS_SET = 8
# This is the table of a step that turns a vertex over.
_TURN = 0x55


def unreduced(given: Form | Instance) -> Reduction[Core]:
    instance = given if isinstance(given, Instance) else Instance(given)
    core = Core(instance.form, range(instance.n), instance.highest)
    core.instance = instance
    return Reduction(instance.n, 0, b"", [core], {})


def reduce(
    given: Form | Instance, interrupt: Interrupt, rules: Container[str] = RULES
) -> Reduction[Core]:
    """If the interrupt comes within a long pass, the form stays as it is."""
    whole = unreduced(given)
    try:
        with watching(interrupt):
            return _from_normal_form(whole.cores[0].instance, interrupt, rules) or whole
    except Stopped:
        return whole


def _from_normal_form(
    instance: Instance, interrupt: Interrupt, rules: Container[str]
) -> Reduction[Core] | None:
    """None if no rule can apply."""
    form = instance.form
    if normal := normal_form(instance, rules):
        # Once its rows are gone, a form may turn out to be an independent set.
        further = _reduced if normal.form.constrained else _from_normal_form
        found = further(Instance(normal.form), interrupt, rules) or unreduced(normal.form)
        if form.constrained or sum(found.removed.values()) >= _SET_SHARE * form.n:
            return after(normal, found)
    if _is_dense(form) and not form.constrained and not instance.has_dominating_edge():
        return None
    return _reduced(instance, interrupt, rules)


def after(normal: Rewritten, reduction: Reduction[Core]) -> Reduction[Core]:
    """The rules have removed the substituted vertices again, as ones without edges."""
    removed = Counter(reduction.removed)
    removed = Counter(substitution=normal.substituted) + (
        removed - Counter(degree=normal.substituted)
    )
    offset, steps = normal.offset + reduction.offset, normal.steps + reduction.steps
    claims = {**normal.claims, **reduction.rewritings}
    return replace(reduction, offset=offset, steps=steps, removed=dict(removed), rewritings=claims)


def _reduced(instance: Instance, interrupt: Interrupt, rules: Container[str]) -> Reduction[Core]:
    reduce_by = _reduce_set if _is_independent_set(instance.form) else _reduce_cut
    reduction, rest, kept = reduce_by(instance, interrupt, rules)
    spared = reduction.removed.get("struction", 0)
    if 0 < spared < _STRUCTION_SHARE * rest.n and rest.n < _STRUCTION_ALWAYS_FROM:
        others = [rule for rule in RULES if rule in rules and rule != "struction"]
        reduction, rest, kept = reduce_by(instance, interrupt, others)
    vertices = Integers(kept)
    parts = split(rest) if "blocks" in rules else [(rest, range(rest.n))]
    for part, own in polled(parts):
        part = with_parities(part) if part.rows and "parity" in rules else part
        part = with_counts(part, interrupt) if part.rows and "counts" in rules else part
        core = Core(part, vertices.take(own), 0)
        core.bound = core.instance.highest if "reasons" in rules else _roof_bound(core, interrupt)
        reduction.cores.append(core)
    return reduction


def _roof_bound(core: Core, interrupt: Interrupt) -> int:
    """The flow leaves the constraints out, except for the conflicts of an independent set."""
    form, instance = core.form, core.instance
    if interrupt() or _is_dense(form):
        return instance.highest
    penalised = _penalised(form) if _is_independent_set(form) else None
    bound = Network(Instance(penalised) if penalised else instance, interrupt).bound
    return min(bound, instance.highest) // instance.step * instance.step


def _is_dense(form: Form) -> bool:
    """Whether roof duality would cost seconds here, and with random signs give nothing."""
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
    instance: Instance, interrupt: Interrupt, rules: Container[str]
) -> tuple[Reduction[Core], Form, list[int]]:
    form = instance.form
    pinned = {literal >> 1 for literal in literals_in(form.conflicts, form.n)}
    pinned.update(form.rows.edges.head, form.rows.edges.tail, form.tables.vertices)
    if form.constrained:
        pinned.add(0)
    graph = CutRules(instance, pinned, rules, interrupt)

    def remainder() -> tuple[Form, list[int]]:
        vertices, edges = graph.remainder()
        if len(vertices) == form.n or not pinned:
            return form._replace(n=len(vertices), edges=Edges(*edges)), vertices
        index = [0] * form.n
        for i, v in enumerate(vertices):
            index[v] = i
        literals = Integers(2 * index[p >> 1] + (p & 1) for p in range(2 * form.n))
        rows = form.rows.renumbered(index)
        (tables,) = form.tables.split([vertices])
        return Form(
            len(vertices), Edges(*edges), rows, literals.take(form.conflicts), tables
        ), vertices

    graph.reasons = bytearray() if "reasons" in rules else None
    graph.run()
    while "twins" in rules and not interrupt() and graph.join_twins():
        graph.run()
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
    if not form.conflicts or form.tables or form.edges.products or set(form.rows.lengths) - {1}:
        return False
    fixed = _fixed_by_rows(form)
    if len(fixed) < len(form.rows):
        return False
    literals = literals_in(form.conflicts, form.n)
    vertices = {literal >> 1 for literal in literals}
    return len(vertices) == len(literals) and vertices.isdisjoint(fixed)


def _fixed_by_rows(form: Form) -> dict[int, int]:
    """The sides of the vertices that a row of their own decides."""
    return {row.edges.tail[0]: side for row in form.rows if (side := fixed_side(row)) is not None}


def _reduce_set(
    instance: Instance, interrupt: Interrupt, rules: Container[str]
) -> tuple[Reduction[Core], Form, list[int]]:
    form = instance.form
    profits = [0] * form.n
    for a, b, weight in zip(*form.edges, strict=True):
        if a != b:
            profits[a or b] += weight
    offset, turns = 0, array("i")
    for v in (literal >> 1 for literal in literals_in(form.conflicts, form.n) if literal & 1):
        offset, profits[v] = offset + profits[v], -profits[v]
        turns.extend((v, v, 0, 0, _TURN))
    kind = StructionRules if "struction" in rules else SetRules
    graph = kind(profits, *ends_of(form.conflicts), rules, interrupt)
    graph.reasons = bytearray() if "reasons" in rules else None
    for v, side in _fixed_by_rows(form).items():
        graph.join("degree", 0, v, side)

    def remainder() -> tuple[Form, list[int]]:
        vertices, (head, tail, _) = graph.remainder()
        n = len(vertices)
        objective = Edges(*map(Integers, (bytes(n - 1), range(1, n), graph.profits(vertices[1:]))))
        return Form(n, objective, Rows(), interleaved(head, tail).affine(2)), vertices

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
    """An independent set as a plain cut function, or None if that needs more than 128 bits."""
    edges = penalised_edges(form.edges, form.conflicts, form.n, MOST_MASS)
    return None if edges is None else Form(form.n, Edges(*edges))
