"""What ties the blocks together, as linear functions that get a price each.

A link of negative weight w is worth w |x_u - x_v|, which is at most p (x_u - x_v) for any price p
between w and -w. A link of positive weight is one of negative weight to a negated variable.

Vertices that their block cannot tell apart are *twins*. Let each twin of one block be linked alike
to its own twin of another. Setting both from the front then keeps their counts, and makes as many
of those links agree as the counts allow. So some optimum has all such twins in order, and their
links can share one price. That keeps them twins when the block is priced.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from biqbin._native.instance import Instance
from biqbin._problem.form import Edges
from biqbin._records import NamedTuple
from biqbin._stopping import polled
from biqbin._structure.blocks import Blocks
from biqbin._structure.integers import classes_under

# A row may have this price, which keeps the priced blocks within 128 bits.
HIGHEST_PRICE = 2**36

# These are the literals of twins, in the order in which they are set.
Twins = list[int]


class Coupling(NamedTuple):
    """The constant, plus the terms of the vertices that are on side 1."""

    terms: dict[int, int]
    constant: int
    lowest_price: int
    highest_price: int
    # A coupling stands for these links, each given by its two ends, or else for a row.
    links: list[tuple[int, int]]

    @property
    def largest_load(self) -> int:
        return max(map(abs, self.terms.values()), default=1)


def couplings_of(blocks: Blocks, twins: list[Twins]) -> tuple[list[Coupling], int]:
    """With any prices, the links are worth at most the priced couplings plus the second result."""
    home = {literal >> 1: (k, literal & 1) for k, own in enumerate(twins) for literal in own}
    shared: defaultdict[tuple[int, int], list[tuple[int, int, int]]] = defaultdict(list)
    for u, v, weight in polled(zip(*blocks.links, strict=True), 1000):
        u, v = sorted((u, v), key=home.__getitem__)
        shared[home[u][0], home[v][0]].append((u, v, weight))
    couplings = []
    for links in polled(shared.values()):
        terms, constant, size = {}, 0, abs(links[0][2])
        for u, v, weight in links:
            sign = -1 if home[u][1] else 1
            terms[u], terms[v] = sign, sign if weight > 0 else -sign
            constant -= sign * (weight > 0)
        couplings.append(Coupling(terms, constant, -size, size, [link[:2] for link in links]))
    for edges, constant, equal in polled(blocks.linking_rows):
        _, vertices, weights = edges.merged()
        divisor = math.gcd(constant, *weights) or 1
        terms = {v: weight // divisor for v, weight in zip(vertices, weights, strict=True)}
        couplings.append(
            Coupling(terms, constant // divisor, -HIGHEST_PRICE if equal else 0, HIGHEST_PRICE, [])
        )
    return couplings, sum(weight for weight in blocks.links.weight if weight > 0)


def ordered_twins(blocks: Blocks, may_order: bool) -> list[Twins]:
    """Every vertex but 0 is in one list, and mostly alone."""
    if not may_order:
        return [[2 * v] for own in blocks.vertices for v in own[1:]]
    classes = [own for k in range(len(blocks.forms)) for own in _twins_in_block(blocks, k)]
    links: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for u, v, weight in polled(zip(*blocks.links, strict=True), 1000):
        links[u].append((2 * v + (weight > 0), abs(weight)))
        links[v].append((2 * u + (weight > 0), abs(weight)))
    home = {literal >> 1: k for k, own in enumerate(classes) for literal in own}
    found, placed = list[Twins](), set[int]()
    for start in polled(range(len(classes))):
        if start not in placed:
            linked, is_alike = _follow_links(start, classes, home, links)
            placed.update(linked)
            found += linked.values() if is_alike else ([p] for k in linked for p in classes[k])
    return found


def _twins_in_block(blocks: Blocks, number: int) -> Iterator[Twins]:
    form, vertices = blocks.forms[number], blocks.vertices[number]
    place = {v: k for k, v in enumerate(vertices) if k}
    sums = [row.edges.merged() for row in form.rows if not row.edges.products]
    for row in polled(blocks.linking_rows):
        terms = [(place[v], w) for _, v, w in zip(*row.edges.merged(), strict=True) if v in place]
        sums += [Edges((), *zip(*terms, strict=True))] if terms else []
    lone = {literal >> 1 for literal in form.conflicts}
    lone.update(
        v for row in form.rows.quadratic.values() for v in (*row.edges.head, *row.edges.tail)
    )
    for sizes in classes_under(Instance(form), sums, form.n) or ():
        alike: defaultdict[object, Twins] = defaultdict(list)
        for v, size in sizes.items():
            alike[-v if v in lone else abs(size)].append(2 * vertices[v] + (size < 0))
        yield from alike.values()


def _follow_links(
    start: int, classes: list[Twins], home: dict[int, int], links: dict[int, list[tuple[int, int]]]
) -> tuple[dict[int, Twins], bool]:
    """The classes that links lead to, each in the order that the links give it, and whether all
    those links agree with these orders."""
    ordered, waiting, is_alike = {start: classes[start]}, [start], True
    for k in waiting:
        images: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        for literal in ordered[k]:
            ends = links.get(literal >> 1, ())
            is_alike &= len({home[end >> 1] for end, _ in ends}) == len(ends)
            for end, size in ends:
                images[home[end >> 1]].append((end ^ literal % 2, size))
        for other, ends in images.items():
            image, own = [end for end, _ in ends], set(classes[other])
            fits = (
                len(image) == len(own) == len(ordered[k]) and len({size for _, size in ends}) == 1
            )
            fits = fits and own in (set(image), {end ^ 1 for end in image})
            if other not in ordered:
                ordered[other] = image if fits else classes[other]
                waiting.append(other)
            is_alike &= fits and ordered[other] == image
    return ordered, is_alike
