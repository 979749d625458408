"""The choice of an engine: contests, rivals, takeovers, and engines that are plugged in."""

import logging
import random
import sys
from array import array
from types import SimpleNamespace

import numpy as np
import pytest
from generate import edge_list, generate
from generate_model import FAMILIES
from support import ROOT, assert_solves, cut_values, random_weights
from thread_ranks import solve_on_ranks

import biqbin
from biqbin._cli.main import main
from biqbin._engines import registry
from biqbin._engines.protocol import Bound, Engine, Node, Plugin, Quote, Subtree, join
from biqbin._search import node as shipping
from biqbin._search.scheduler import contest, scheduler
from biqbin._settings import ENGINES

WEAK = {"pentagonal": False, "heptagonal": False, "heuristics": False}


@pytest.fixture
def quoting(monkeypatch):
    """Gives the named engines fixed quotes, and takes all others out of the running."""

    def use(**quotes):
        for name in ENGINES:
            plugin = registry.plugin.__wrapped__(name)
            module = sys.modules[f"biqbin._engines.{name}"]
            quote = quotes.get(name)
            monkeypatch.setattr(module, "PLUGIN", plugin._replace(quote=lambda _, q=quote: q))
        registry.plugin.cache_clear()

    yield use
    monkeypatch.undo()
    registry.plugin.cache_clear()


@pytest.fixture
def logged(caplog):
    caplog.set_level(logging.INFO, "biqbin")
    return caplog


def graph(write, family, n, seed=2):
    return biqbin.read(write(edge_list(*generate(family, n, seed))))


def band(n, width):
    rng = random.Random(1)
    pairs = [(a, b) for a in range(n) for b in range(a + 1, min(a + width + 1, n))]
    return biqbin.Problem.maxcut([(a, b, rng.choice((-1, 1))) for a, b in pairs])


def test_a_narrow_graph_goes_to_elimination(logged):
    problem = band(300, 9)
    assert_solves(problem, [biqbin.solve(problem, engine="elimination").objective])
    assert "elimination has solved" in logged.text


def test_a_dense_graph_meets_one_engine(write, monkeypatch):
    monkeypatch.setattr(scheduler, "Contest", None)
    assert biqbin.solve(graph(write, "g05", 70)).status == "optimal"


def test_a_seed_gives_one_tree():
    problem = FAMILIES["unit-commitment"](8, random.Random(3))
    first, second = (biqbin.solve(problem, seed=5) for _ in range(2))
    assert (first.nodes, first.x, first.root_bound) == (second.nodes, second.x, second.root_bound)


@pytest.mark.parametrize("second", ["dense", "sparse", "elimination"])
def test_an_engine_that_takes_over_keeps_its_subtree_through_checkpoints(
    second, write, quoting, logged, tmp_path
):
    problem = graph(write, "g05", 26 if second == "elimination" else 50)
    optimum = biqbin.solve(problem, engine="dense").objective
    quoting(cycles=Quote(0, 1e-9, 1), **{second: Quote(0, 1e-4, 1)})
    settings = {"checkpoint": tmp_path / "search.h5", "node_limit": 2, "enumeration": 0, **WEAK}
    result = biqbin.solve(problem, **settings)
    assert registry.plugin(second).title in logged.text
    assert result.status == "node_limit" or second == "elimination"
    while result.status == "node_limit":
        assert result.bound >= optimum
        result = biqbin.solve(problem, resume=settings["checkpoint"], **settings)
    assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("words", ["has finished first", "takes the search over"])
def test_a_wrong_choice_is_put_right_and_proven(
    words, ranks, write, quoting, logged, monkeypatch, tmp_path
):
    """Cycles are hopeless on a dense graph, but here they are made to win the contest."""
    path, proof = write(edge_list(*generate("g05", 70, 2))), tmp_path / "proof.h5"
    problem = biqbin.read(path)
    optimum = biqbin.solve(problem, engine="dense").objective
    quoting(cycles=Quote(0, 1e-9, 1), dense=Quote(0, 1e-3, 0.05))
    monkeypatch.setattr(contest, "DOUBT", 1)
    monkeypatch.setattr(scheduler, "TAKEOVER_LEAD", 0)
    monkeypatch.setattr(scheduler, "TAKEOVER_SECONDS", 0 if "over" in words else 1e9)
    monkeypatch.setattr(scheduler.Scheduler, "_choose_again", keep_children)
    result = solve_on_ranks(problem, ranks, proof=proof, enumeration=0, **WEAK)
    assert "the cycle bound takes over" in logged.text
    assert f"the dense bound {words}" in logged.text
    assert (result.status, result.objective) == ("optimal", optimum)
    assert main(["verify", str(path), str(proof)]) == 0


def keep_children(_scheduler, _station, _node, children, _seconds):
    yield from ()
    return children


def test_the_root_bound_is_the_best_of_all_engines():
    problem = FAMILIES["quadratic-knapsack"](40, random.Random(2))
    bounds = [biqbin.solve(problem, root=True, engine=e).bound for e in ("auto", "dense", "linear")]
    assert bounds[0] <= min(bounds[1:]) * 1.001


class Enumerator(Engine):
    """The engine of CONTRIBUTING.md's outline: it tries some solutions, and hands the rest back."""

    def __init__(self, context):
        self.context = context

    def bounds(self, node):
        yield Bound(self.context.instance.highest)

    def split(self, node):
        instance, sides = self.context.instance, [0, *(p & 1 for p in array("i", node.path)[1::2])]
        open_nodes, path = [], node.path
        while len(sides) < instance.n:
            open_nodes.append((path + join(0, len(sides), 1), node.bound))
            path += join(0, len(sides), 0)
            sides.append(0)
        self.context.incumbent.offer(bytes(sides))
        return Subtree(open_nodes, len(open_nodes))


def test_an_engine_is_one_folder_and_one_name_and_may_hand_back_a_subtree(monkeypatch, tmp_path):
    plugin = Plugin("the enumerator", Enumerator, lambda _: Quote(0, 0, 1))
    monkeypatch.setitem(sys.modules, "biqbin._engines.toy", SimpleNamespace(PLUGIN=plugin))
    for module in ("biqbin._engines.registry", "biqbin._store.checkpoints"):
        monkeypatch.setattr(f"{module}.ENGINES", ("toy",))
    monkeypatch.setattr(shipping, "_ENGINES", ("", "toy"))
    weights = random_weights(np.random.default_rng(4), 9, density=1)
    problem, checkpoint = biqbin.Problem.maxcut(weights), tmp_path / "search.h5"
    settings = {"presolve": False, "heuristics": False, "checkpoint": checkpoint}
    assert biqbin.solve(problem, node_limit=40, **settings).status == "node_limit"
    result = assert_solves(problem, cut_values(weights).tolist(), resume=checkpoint, **settings)
    assert result.nodes == 2**9 - 1


def test_the_search_knows_no_engine_by_name():
    for path in (
        p for part in ("_search", "_parallel") for p in (ROOT / "biqbin" / part).rglob("*.py")
    ):
        assert not [name for name in ENGINES if f'"{name}"' in path.read_text()]


def test_a_shipped_node_keeps_its_engine():
    nodes = [
        Node(join(1, 2, 0) * 3, -(2**100), 0.5, 3, b"warm", name, 8) for name in ("", *ENGINES)
    ]
    assert shipping.decode_nodes(shipping.encode_nodes(nodes)) == nodes
