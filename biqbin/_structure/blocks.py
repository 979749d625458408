"""A core as blocks that a few edges and rows tie together, such as periods, layers or machines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from biqbin._native.instance import Instance
from biqbin._native.integers import Integers
from biqbin._presolve.choices import conflict_row
from biqbin._presolve.conflicts import ends_of
from biqbin._problem.form import Edges, Form, Row
from biqbin._records import NamedTuple
from biqbin._stopping import polled
from biqbin._structure.clusters import cluster_numbers, edges_by_cluster
from biqbin._structure.memory import kept_with_instance

# A cluster of fewer vertices is no block of its own. All such vertices share one more block.
LEAST_VERTICES = 4
# The largest block may have this share of the vertices.
LARGEST_SHARE = 0.7
# Rows and conflicts are tried as links if there are at most this many for each vertex.
MOST_LINKING = 2


class Blocks(NamedTuple):
    # Each block lists its vertices after vertex 0, and its form numbers them in that order.
    vertices: list[list[int]]
    forms: list[Form]
    # These are the edges between blocks, and the linear rows that several blocks share.
    links: Edges
    linking_rows: list[Row]


@kept_with_instance
def blocks_of(instance: Instance) -> Blocks | None:
    for clusters in _clusterings(instance):
        sizes = Counter(clusters[1:])
        order = [cluster for cluster, size in sizes.items() if size >= LEAST_VERTICES]
        if len(order) > 1:
            place = {cluster: k for k, cluster in enumerate(order)}
            numbers = [-1, *(place.get(cluster, len(order)) for cluster in clusters[1:])]
            if max(Counter(numbers).values()) <= LARGEST_SHARE * instance.n:
                return _cut_apart(instance.form, numbers)
    return None


def _clusterings(instance: Instance) -> Iterator[list[int]]:
    """At first all constraints hold their vertices together. If that leaves no blocks, the linear
    ones that span several clusters of triangles become links."""
    form = instance.form
    (heads, tails, _), (firsts, seconds) = form.rows.chains(), ends_of(form.conflicts)
    yield cluster_numbers(instance, [*heads, *firsts], [*tails, *seconds], True)
    if not 0 < instance.row_count <= MOST_LINKING * form.n:
        return
    clusters = cluster_numbers(instance, (), (), True)
    large = {cluster for cluster, size in Counter(clusters).items() if size >= LEAST_VERTICES}
    heads, tails = Integers(), Integers()
    for row in polled(_rows_and_conflicts(form) if len(large) > 1 else ()):
        members = list({*row.edges.head, *row.edges.tail} - {0})
        if row.edges.products or len(large.intersection(clusters[v] for v in members)) < 2:
            heads.extend(members[1:])
            tails.extend(members[:-1])
    if len(large) > 1:
        yield cluster_numbers(instance, heads, tails, True)


def _rows_and_conflicts(form: Form) -> list[Row]:
    return [*form.rows, *map(conflict_row, form.conflicts[0::2], form.conflicts[1::2])]


def _cut_apart(form: Form, numbers: list[int]) -> Blocks:
    vertices, places = [[0] for _ in range(max(numbers) + 1)], Integers([0])
    for v in range(1, form.n):
        places.append(len(vertices[numbers[v]]))
        vertices[numbers[v]].append(v)
    rows, conflicts = [list[int]() for _ in vertices], [list[int]() for _ in vertices]
    linking_rows = []
    for k, row in enumerate(polled(form.rows)):
        homes = {numbers[v] for v in (*row.edges.head, *row.edges.tail) if v}
        if len(homes) > 1:
            linking_rows.append(row)
        else:
            rows[min(homes, default=0)].append(k)
    for p, q in polled(zip(form.conflicts[0::2], form.conflicts[1::2], strict=True), 1000):
        if numbers[p >> 1] == numbers[q >> 1]:
            conflicts[numbers[p >> 1]] += (2 * places[own >> 1] + own % 2 for own in (p, q))
        else:
            linking_rows.append(conflict_row(p, q))
    edges, forms = form.edges.merged(), []
    *inner, links = map(edges.at, edges_by_cluster(edges, numbers, len(vertices)))
    for members, own, own_rows, pairs in zip(vertices, inner, rows, conflicts, strict=True):
        renumbered = Edges(places.take(own.head), places.take(own.tail), own.weight)
        forms.append(Form(len(members), renumbered, form.rows.renumbered(places, own_rows), pairs))
    return Blocks(vertices, forms, links, linking_rows)
