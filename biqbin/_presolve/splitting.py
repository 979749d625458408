"""Split a form into parts that share one vertex at most, and can be solved alone."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from biqbin._presolve.blocks import blocks
from biqbin._problem.form import Edges, Form, Row


def renumbered(
    rows: Iterable[Row], conflicts: Iterable[int], index: Mapping[int, int]
) -> tuple[list[Row], list[int]]:
    def moved(edges: Edges) -> Edges:
        return Edges([index[v] for v in edges.head], [index[v] for v in edges.tail], edges.weight)

    return (
        [row._replace(edges=moved(row.edges)) for row in rows],
        [2 * index[literal >> 1] + (literal & 1) for literal in conflicts],
    )


def split(form: Form) -> list[tuple[Form, Sequence[int]]]:
    """Each part with its vertices. Only a part's first vertex can be in an earlier one."""
    # A constraint is a ring through vertex 0 and its own vertices, which keeps them in one block.
    rings = [sorted({0, *row.edges.head, *row.edges.tail}) for row in form.rows]
    ends = [literal >> 1 for literal in form.conflicts]
    anchored = sorted(set(ends))
    head = [*form.edges.head, *ends[0::2], *anchored]
    tail = [*form.edges.tail, *ends[1::2], *[0] * len(anchored)]
    for ring in rings:
        head += ring
        tail += ring[1:] + ring[:1]
    members, home = blocks(form.n, head, tail)
    if len(members) == 1 and len(members[0]) == form.n:
        return [(form, range(form.n))]
    if [0] in rings:
        members.append([0])  # for rows without variables, whose home is -1

    edges: list[list[tuple[int, int, int]]] = [[] for _ in members]
    rows: list[list[Row]] = [[] for _ in members]
    conflicts: list[list[int]] = [[] for _ in members]
    for edge in zip(*form.edges, strict=True):
        edges[max(home[edge[0]], home[edge[1]])].append(edge)
    for row, ring in zip(form.rows, rings, strict=True):
        rows[home[ring[-1]]].append(row)
    for literal in form.conflicts:
        conflicts[home[literal >> 1]].append(literal)

    parts: list[tuple[Form, Sequence[int]]] = []
    for number, vertices in enumerate(members):
        index = {v: i for i, v in enumerate(vertices)}
        own = Edges(*zip(*((index[a], index[b], w) for a, b, w in edges[number]), strict=True))
        constraints = renumbered(rows[number], conflicts[number], index)
        parts.append((Form(len(vertices), own, *constraints), vertices))
    return parts
