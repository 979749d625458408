"""Dense blocks that a few terms tie together, bounded by Lagrangian decomposition."""

from __future__ import annotations

from typing import TYPE_CHECKING

from biqbin._engines.protocol import Context, Engine, Plugin, Quote, refuses_proven_lists
from biqbin._native.instance import Instance
from biqbin._settings import Settings

if TYPE_CHECKING:
    from biqbin._structure.blocks import Blocks

# Looking for triangles takes about a second at this many vertices.
MOST_VERTICES = 20_000
# Smaller problems than this take the other engines less time than loading HiGHS takes.
LEAST_VERTICES = 120
# The engine is tried if the blocks have this many products for each vertex and for each link.
LEAST_PRODUCTS = 3
# No block of a graph that has this share of all pairs as edges could be much smaller than it is.
MOST_DENSITY = 0.6
# Loading NumPy and HiGHS takes about this many seconds.
IMPORT_SECONDS = 0.1
# Making a block's problem and finding its structure takes this many seconds for each edge.
EDGE_SECONDS = 4e-7
# Prices and loads of linking rows must leave the blocks' weights within 128 bits.
LARGEST_LOAD, LARGEST_MASS = 2**24, 2**80
# The combinations of the blocks' points are good solutions, so the heuristics get only this share.
HEURISTIC_WEIGHT = 0.1


def _make(context: Context) -> Engine:
    from biqbin._engines.blocks.engine import BlockEngine

    return BlockEngine(context)


def _blocks(instance: Instance) -> Blocks | None:
    from biqbin._structure.blocks import blocks_of

    return blocks_of(instance)


def _refusal(instance: Instance, settings: Settings) -> str:
    if refusal := refuses_proven_lists(instance, settings):
        return refusal
    if not (blocks := _blocks(instance)):
        return "a problem that has no blocks"
    loads = (abs(weight) for row in blocks.linking_rows for weight in row.edges.weight)
    is_fit = (
        instance.highest - instance.lowest < LARGEST_MASS and max(loads, default=0) < LARGEST_LOAD
    )
    return "" if is_fit else "coefficients of this many digits"


def _quote(instance: Instance) -> Quote | None:
    n, products = instance.n, instance.form.edges.products
    if n < LEAST_VERTICES or not LEAST_PRODUCTS * n <= products <= MOST_DENSITY * n * n / 2:
        return None
    if not (blocks := _blocks(instance)):
        return None
    links = len(blocks.links.head) + sum(len(row.edges.head) for row in blocks.linking_rows)
    if products - len(blocks.links.head) < LEAST_PRODUCTS * links:
        return None
    seconds = IMPORT_SECONDS + EDGE_SECONDS * products
    return Quote(seconds, seconds, 1)


PLUGIN = Plugin(
    "decomposition",
    _make,
    _quote,
    takes_constraints=True,
    most_vertices=lambda _: MOST_VERTICES,
    refusal=_refusal,
    heuristic_weight=HEURISTIC_WEIGHT,
)
