"""The real coordinator and workers under random message delays, on made-up trees."""

import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulate import record, replay
from virtual_cluster import VirtualCluster

import biqbin
from biqbin._engines.protocol import Node
from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance
from biqbin._parallel import layout
from biqbin._problem.form import Edges, Form
from biqbin._search.queue import Queue


@pytest.fixture(autouse=True, scope="module")
def small_groups():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(layout, "GROUPS_FROM", 18)
        yield


BITS = 12
# A solution's bits spell half of its value.
COUNTER = Instance(
    Form(BITS + 1, Edges([0] * BITS, range(1, BITS + 1), [2 << k for k in range(BITS)]))
)


class Tree:
    """Each leaf holds a value, and a node's bound is at least the best below it."""

    def __init__(self, seed, prunes):
        self.rng, self.prunes = random.Random(seed), prunes
        self.best, self.bound, self.visits = {}, {}, Counter()
        self._grow(b"")

    def _grow(self, path):
        if len(path) < 9 and self.rng.random() < (0.8 if len(path) > 2 else 1):
            self.best[path] = max(self._grow(path + bytes([k])) for k in (0, 1))
        else:
            self.best[path] = 2 * self.rng.randrange(2**BITS)
        return self.best[path]

    def node(self, path, ceiling=10**6):
        loose = 2 * self.rng.randrange(500) if self.prunes else 10**5
        bound = min(ceiling, self.best[path] + loose)
        return Node(path, bound, bound, len(path), b"warm" * 50)

    def evaluate(self, node, incumbent):
        self.visits[node.path] += 1
        seconds = self.rng.expovariate(self.rng.choice([30, 3000]))
        if node.path + b"\0" in self.best:
            return seconds, [self.node(node.path + bytes([k]), node.bound) for k in (0, 1)]
        half = self.best[node.path] // 2
        incumbent.offer(bytes([0, *(half >> k & 1 for k in range(BITS))]))
        return seconds, []

    def cluster(self, ranks, frontier=None, x=None, budget=1e9):
        def latency():
            return self.rng.expovariate(self.rng.choice([10, 1000, 100000]))

        frontier = [self.node(b"")] if frontier is None else frontier
        return VirtualCluster(
            ranks, frontier, self.evaluate, lambda: Incumbent(COUNTER, x), latency, 0, budget
        )


RANKS = st.sampled_from([1, 2, 3, 5, 16, 17, 18, 27, 40, 70])
SEEDS = st.integers(0, 10**6)


@settings(max_examples=60)
@given(SEEDS, RANKS, st.sampled_from([1e9, 3000]))
def test_every_node_is_evaluated_once(seed, ranks, budget):
    tree = Tree(seed, prunes=False)
    cluster = tree.cluster(ranks, budget=budget)
    cluster.run()
    assert tree.visits == Counter(tree.best.keys())
    assert cluster.coordinator.nodes == len(tree.best)
    assert cluster.coordinator.incumbent.value == tree.best[b""]


def test_a_group_that_runs_low_gets_nodes_before_it_is_idle():
    def evaluate(node, incumbent):  # the root's second child has a far larger tree
        depth = 13 if node.path[:1] == b"\1" else 9
        children = [Node(node.path + bytes([k]), 2, 2, node.depth + 1) for k in (0, 1)]
        return 0.01, children if node.depth < depth else []

    cluster = VirtualCluster(
        37, [Node(b"", 2, 2)], evaluate, lambda: Incumbent(COUNTER), lambda: 1e-4
    )
    early = []

    def grant_to(donor, takers, grant=cluster.coordinator._grant_to):
        early.extend(rank for rank, _ in takers if cluster.coordinator._status[rank].spare)
        grant(donor, takers)

    cluster.coordinator._grant_to = grant_to
    cluster.run()
    assert early and cluster.coordinator.nodes == 1 + (2**13 - 1) + (2**9 - 1)


@settings(max_examples=80)
@given(SEEDS, RANKS)
def test_the_bound_is_true_at_every_moment(seed, ranks):
    tree = Tree(seed, prunes=True)

    def look(coordinator):
        assert coordinator.bound >= tree.best[b""]

    cluster = tree.cluster(ranks)
    cluster.run(look)
    assert cluster.coordinator.bound == cluster.coordinator.incumbent.value == tree.best[b""]


@settings(max_examples=60)
@given(SEEDS, RANKS)
def test_a_snapshot_holds_each_open_leaf_once(seed, ranks):
    tree = Tree(seed, prunes=False)
    leaves = [path for path in tree.best if path + b"\0" not in tree.best]

    def look(coordinator):
        if coordinator.snapshot is not None:
            listed, coordinator.snapshot = Counter(n.path for n in coordinator.snapshot), None
            for leaf in leaves:
                above = sum(listed[leaf[:k]] for k in range(len(leaf) + 1))
                assert above == 1 or (above == 0 and tree.visits[leaf])
        elif tree.rng.random() < 0.02:
            coordinator.take_snapshot()

    tree.cluster(ranks).run(look)
    assert tree.visits == Counter(tree.best.keys())


@settings(max_examples=60)
@given(SEEDS, RANKS, RANKS, st.integers(0, 100))
def test_a_stopped_search_goes_on_elsewhere(seed, before, after, nodes):
    tree = Tree(seed, prunes=False)
    first = tree.cluster(before)
    first.run(lambda coordinator: coordinator.stop(True) if tree.visits.total() > nodes else None)
    second = tree.cluster(after, first.coordinator.snapshot or [], first.coordinator.incumbent.x)
    second.run()
    assert first.coordinator.nodes + second.coordinator.nodes == len(tree.best)
    assert second.coordinator.incumbent.value == tree.best[b""]


def test_a_replay_on_one_rank_takes_the_recorded_time(graph_file):
    tree = record(biqbin.read(graph_file(100, 1)))
    needed = [seconds for bound, _, seconds, _ in tree["nodes"] if bound > tree["optimum"]]
    one, four = (replay(tree, ranks, 1e-4, 0) for ranks in (1, 4))
    assert one.now == pytest.approx(sum(needed))
    assert one.nodes == four.nodes == len(needed) > 4
    assert one.now / 4 < four.now < one.now


def test_a_replay_keeps_more_of_a_compiled_subtree_together_on_fewer_ranks():
    nodes = [[9, 9, 0.001, [2 * k + 1, 2 * k + 2] if k < 255 else []] for k in range(511)]
    tree = {"optimum": 0, "nodes": nodes, "subtrees": list(range(3, 255))}
    few, many = (replay(tree, ranks, 1e-4, 0) for ranks in (2, 400))
    assert few.nodes == many.nodes == 511 and few.compiled_nodes > many.compiled_nodes > 0
    assert replay(tree | {"subtrees": []}, 2, 1e-4, 0).compiled_nodes == 0


def test_the_queue_keeps_its_budget_and_the_best_warm_starts():
    queue = Queue(100_000)
    for guess in [*range(14), *[0] * 6]:
        queue.push(Node(b"", guess, guess, 1, bytes(5000)))
        assert queue.size <= 100_000
    best = [queue.pop_best() for _ in range(14)]
    assert [node.guess for node in best] == list(range(13, -1, -1))
    assert best[0].warm and not best[-1].warm


def test_the_queue_serves_the_highest_proven_bound_and_then_the_highest_guess():
    queue = Queue(1e6)
    for bound, guess in [(8, 7.5), (9, 1.0), (8, 7.9), (7, 7.0)]:
        queue.push(Node(b"", bound, guess))
    assert [queue.pop().guess for _ in range(4)] == [1.0, 7.9, 7.5, 7.0]


def test_a_full_queue_dives():
    """Breadth first, this tree would hold 16,384 open nodes."""
    queue, evaluated = Queue(50_000), 0
    queue.push(Node(b"", 0, 0))
    while queue:
        node, evaluated = queue.pop(), evaluated + 1
        for _ in range(2 if node.depth < 14 else 0):
            queue.push(Node(b"", 0, -node.depth, node.depth + 1))
        assert queue.size <= 50_000
    assert evaluated == 2**15 - 1
