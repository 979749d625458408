"""Split a form into parts that share one vertex at most, and can be solved alone."""

from __future__ import annotations

from collections.abc import Sequence

from biqbin._native.integers import Integers
from biqbin._presolve.blocks import blocks, distribute
from biqbin._presolve.conflicts import ends_of, literals_in
from biqbin._problem.form import Edges, Form, Rows


def split(form: Form) -> list[tuple[Form, Sequence[int]]]:
    """Each part with its vertices. Only a part's first vertex can be in an earlier one."""
    # A constraint's vertices are linked to each other and to vertex 0, so they are in one block.
    in_conflicts = (literal >> 1 for literal in literals_in(form.conflicts, form.n))
    in_rows = {*form.rows.edges.head, *form.rows.edges.tail}
    anchored = sorted({*in_conflicts, *in_rows, *form.tables.vertices} - {0})
    table_heads, table_tails = form.tables.links()
    chain_heads, chain_tails, row_vertices = form.rows.chains()
    firsts, seconds = ends_of(form.conflicts)
    members, home = blocks(
        form.n,
        [form.edges.head, firsts, anchored, chain_heads, table_heads],
        [form.edges.tail, seconds, bytes(len(anchored)), chain_tails, table_tails],
    )
    if len(members) == 1 and len(members[0]) == form.n:
        return [(form, range(form.n))]
    if 0 in row_vertices:
        members.append([0])  # The home of a row without variables is -1, which is this block.

    edges, conflicts = distribute(form.edges, form.conflicts, members, home)
    numbers: list[list[int]] = [[] for _ in members]
    for number, v in enumerate(row_vertices):
        numbers[home[v]].append(number)
    places = [0] * form.n
    for vertices in members:
        for place, v in enumerate(vertices[1:], 1):
            places[v] = place
    index, no_rows = Integers(places), Rows()
    parts: list[tuple[Form, Sequence[int]]] = []
    each = zip(members, edges, numbers, conflicts, form.tables.split(members), strict=True)
    for vertices, own_edges, own, pairs, tables in each:
        rows = form.rows.renumbered(index, own) if own else no_rows
        parts.append((Form(len(vertices), Edges(*own_edges), rows, pairs, tables), vertices))
    return parts
