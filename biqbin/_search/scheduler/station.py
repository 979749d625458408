"""One engine at work on one graph, and the life of a node there: bound, then prune or branch."""

from __future__ import annotations

from collections.abc import Generator
from functools import cached_property

from biqbin._engines.protocol import (
    SYMMETRY_TRIES,
    Bound,
    Context,
    Engine,
    Node,
    Split,
    Subtree,
    join,
)
from biqbin._engines.registry import plugin
from biqbin._native.instance import Instance
from biqbin._presolve.contraction import EXACT_RULES, Contraction, contract
from biqbin._records import NamedTuple, replace
from biqbin._search.scheduler.embedding import Embedding
from biqbin._structure.shape import may_be_symmetric

# Engines count only their kernels. Python adds about this many seconds to each round.
ROUND_SECONDS = 2e-5
# It adds about this many seconds to each node.
NODE_SECONDS = 1e-4
# A compiled subtree gets this many times the seconds of a group, before the search looks for one.
TRIAL_FACTOR = 2

# This yields after each round of work, and returns the nodes that are left open.
Rounds = Generator[None, None, list[Node]]


def may_use_symmetry(context: Context) -> bool:
    """A list needs all images of a solution, and a user's rule may tell them apart."""
    is_allowed = context.settings.symmetry and not (context.incumbent.lists or any(context.hooks))
    return is_allowed and may_be_symmetric(context.instance)


class Site(NamedTuple):
    """The graph that an engine works on: the whole core, or what the joins in `prefix` leave."""

    instance: Instance
    prefix: bytes = b""
    rest: Contraction | None = None


def site_after(context: Context, path: bytes) -> Site:
    """It is the whole core if the joins leave nothing to bound, or if there are constraints."""
    if path and not context.instance.form.constrained:
        rules = EXACT_RULES if context.settings.presolve and not context.recorder else ()
        rest = contract(context.instance, path, rules)
        if rest and rest.instance.edge_count:
            rest.instance.is_contracted = True
            return Site(rest.instance, path, rest)
    return Site(context.instance)


class Station:
    def __init__(self, name: str, site: Site, context: Context) -> None:
        self.name, self.site, self._shared = name, site, context
        # An engine paces its heuristics by its own work, so each gets a count of its own.
        self._context = replace(context, seconds=0)
        self._counted = 0.0
        self._symmetry_seconds = 0.0  # The last group took this long to find.
        self.seconds = 0.0
        self.nodes = 0
        # These are the joins that hold for the whole of the node that was branched last.
        self.last_path = b""

    @cached_property
    def engine(self) -> Engine:
        make, (_, prefix, rest) = plugin(self.name).make, self.site
        return Embedding(self._context, prefix, rest, make) if rest else make(self._context)

    def serves(self, node: Node) -> bool:
        _, prefix, rest = self.site
        if node.engine != self.name or node.path[: node.base] != prefix:
            return False
        return rest is None or rest.lowered(node.path[node.base :]) is not None

    def evaluate(self, node: Node) -> Rounds:
        """The node's own bound is lowered as proofs come in. The likelier child comes last.

        The caller must not resume this after an interrupt, since a round may have been cut short.
        """
        incumbent, children = self._context.incumbent, []
        for bound in self.engine.bounds(node):
            if bound is not None:
                self._accept(node, bound)
            self._count(ROUND_SECONDS)
            if node.bound > incumbent.cutoff:
                yield
            if node.bound <= incumbent.cutoff:
                break
        else:
            yield
            children = self._branch(node)
        self._count(NODE_SECONDS)
        self.nodes += 1
        return children

    def _count(self, overhead: float) -> None:
        work, self._counted = self._context.seconds - self._counted, self._context.seconds
        # On large tables a search finds no good solutions by itself, so all its work counts.
        weight = 1 if self._shared.instance.form.tables else plugin(self.name).heuristic_weight
        self._shared.seconds += (work + overhead) * weight
        self._shared.work += work + overhead
        self.seconds += work + overhead

    def _accept(self, node: Node, bound: Bound) -> None:
        if bound.value < node.bound:
            node.bound = bound.value
            if bound.record and self._context.recorder:
                bound.record(self._context.recorder)

    def _branch(self, node: Node) -> list[Node]:
        """The engine branches first, since it may finish the node. An orbit can replace that."""
        context = self._context
        is_tried = (
            node.symmetry_tries and not self.engine.looks_beyond_nodes and may_use_symmetry(context)
        )
        context.trial_seconds = TRIAL_FACTOR * self._symmetry_seconds if is_tried else 0
        children = self._children(node, below := self.engine.split(node))
        if not (is_tried and children):
            return children
        from biqbin._search.scheduler.orbits import NodeSymmetry

        symmetry = NodeSymmetry(context, node.path)
        self._symmetry_seconds = symmetry.seconds
        context.seconds += symmetry.seconds
        if not symmetry.generators:
            return children
        if (paths := symmetry.children(below)) is None:
            return [replace(child, symmetry_tries=node.symmetry_tries - 1) for child in children]
        # The joins that the engine has derived need not hold for an image, and so are dropped.
        is_plain = isinstance(below, Split) and len(below.path) <= len(node.path)
        child = replace(children[0], bound=node.bound, warm=children[0].warm if is_plain else b"")
        return [replace(child, path=path, symmetry_tries=SYMMETRY_TRIES) for path in paths]

    def _children(self, node: Node, below: Split | Subtree) -> list[Node]:
        depth, base = node.depth + 1, len(self.site.prefix)
        if isinstance(below, Subtree):
            self.nodes, self.last_path = self.nodes + below.searched, node.path
            starts = below.starts or [(bound, b"") for _, bound in below.open_nodes]
            return [
                Node(path, min(bound, node.bound), min(guess, bound), depth, warm, self.name, base)
                for (path, bound), (guess, warm) in zip(below.open_nodes, starts, strict=True)
            ]
        path, a, b, likelier, guess, warm = below
        self.last_path, guess = path, min(guess, node.bound)
        if self._context.recorder:
            # In a proof, other engines must not build on joins that rest on this one's premise.
            self.last_path = node.path if self.engine.looks_beyond_nodes else path
            self._context.recorder.split(path, a, b)
        return [
            Node(path + join(a, b, side), node.bound, guess, depth, warm, self.name, base)
            for side in (1 - likelier, likelier)
        ]
