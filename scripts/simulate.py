"""Record a search tree with its node times, and replay it on a simulated cluster.

    python scripts/simulate.py record graph.txt tree.json
    python scripts/simulate.py replay tree.json --ranks 1 2 96 1024

The replay runs the real coordinator and workers. The tree stays as it was recorded, and the
optimum is known from the start, so it shows the cost of the protocol and of the tree's shape.
Near the leaves, a rank searches depth first for as long as the dense engine's compiled subtrees do,
and only the nodes that are then still open can go to other ranks.
"""

from __future__ import annotations

import argparse
import json
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any
from unittest.mock import patch

from virtual_cluster import VirtualCluster

import biqbin
from biqbin._engines.dense.engine import LONGEST_SUBTREE, DenseEngine
from biqbin._engines.protocol import Context, Node
from biqbin._engines.subtree.engine import FIRST_SECONDS, SUBTREE_SHARE
from biqbin._heuristics.incumbent import Incumbent
from biqbin._heuristics.primal import PrimalHeuristic
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._problem.form import Edges, Form
from biqbin._problem.lowering import lower
from biqbin._search.evaluator import Evaluator
from biqbin._search.queue import Queue
from biqbin._settings import Settings

# Version 2 added the marks of compiled subtrees.
FORMAT_VERSION = 2


def record(problem: biqbin.Problem, workers: int = 1) -> dict[str, Any]:
    """Each node is [bound, guess, seconds, children]. Those below which the search would stay in
    compiled code are listed as `subtrees`, and their descendants are recorded one by one too."""
    instance, settings = Instance(lower(problem).form), Settings()
    incumbent, queue = Incumbent(instance), Queue(settings.memory * 1e6)
    context = Context(instance, incumbent, settings, Interrupt(), workers=workers)
    evaluator = Evaluator(
        context, PrimalHeuristic(instance, incumbent, "auto", context.interrupt, 0)
    )
    queue.push(Node(b"", instance.highest, instance.highest))
    nodes: list[list[Any]] = [[instance.highest, instance.highest, 0, []]]
    numbers, subtrees, is_small = {b"": 0}, list[int](), DenseEngine._has_small_subtree

    def marked(engine: DenseEngine, node: Node) -> bool:
        subtrees.extend([number] * is_small(engine, node))
        return False

    with patch.object(DenseEngine, "_has_small_subtree", marked):
        while queue:
            node = queue.pop()
            entry, began = nodes[number := numbers.pop(node.path)], time.process_time()
            for child in (evaluator.evaluate(node) or []) if node.bound > incumbent.cutoff else []:
                numbers[child.path] = len(nodes)
                entry[3].append(len(nodes))
                nodes.append([child.bound, child.guess, 0, []])
                queue.push(child)
            entry[2] = time.process_time() - began
    tree = {"optimum": incumbent.cutoff, "nodes": nodes, "subtrees": subtrees}
    return {"format_version": FORMAT_VERSION, **tree}


def replay(
    tree: dict[str, Any], ranks: int, latency: float, handling: float, shipping: float = 0
) -> VirtualCluster:
    nodes, nothing = tree["nodes"], Instance(Form(1, Edges()))
    subtrees, worked = set(tree.get("subtrees", ())), defaultdict[int, float](float)

    def node(number: int, depth: int) -> Node:
        return Node(number.to_bytes(8), nodes[number][0], nodes[number][1], depth)

    def evaluate(parent: Node, incumbent: Incumbent) -> tuple[float, list[Node]]:
        """Each rank has an incumbent of its own."""
        *_, own, children = nodes[number := int.from_bytes(parent.path)]
        waiting, below = [(child, parent.depth + 1) for child in children], 0.0
        longest = min(
            max(FIRST_SECONDS, SUBTREE_SHARE * worked[id(incumbent)]), LONGEST_SUBTREE / ranks
        )
        while waiting and number in subtrees and below < longest:
            child, depth = waiting.pop()
            bound, _, seconds, children = nodes[child]
            if bound > tree["optimum"]:
                waiting += ((grandchild, depth + 1) for grandchild in children)
                below, cluster.compiled_nodes = below + seconds, cluster.compiled_nodes + 1
        worked[id(incumbent)] += own + below
        return own + below, [node(*child) for child in waiting]

    def incumbent() -> Incumbent:
        return Incumbent(nothing, floor=tree["optimum"])

    cluster = VirtualCluster(
        ranks, [node(0, 0)], evaluate, incumbent, lambda: latency, handling, shipping=shipping
    )
    cluster.run()
    return cluster


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    recording, replaying = commands.add_parser("record"), commands.add_parser("replay")
    recording.add_argument("file")
    recording.add_argument("--ranks", type=int, default=1, help="that the top of the tree is for")
    for command in (recording, replaying):
        command.add_argument("tree", type=Path)
    replaying.add_argument("--ranks", type=int, nargs="+", default=[1, 2, 16, 48, 96, 256, 1024])
    replaying.add_argument(
        "--latency", type=float, default=100e-6, help="seconds for a message to travel"
    )
    replaying.add_argument(
        "--handling", type=float, default=40e-6, help="seconds to send or to receive one"
    )
    replaying.add_argument(
        "--shipping", type=float, default=150e-6, help="and so many more for a node in it"
    )
    options = parser.parse_args()
    try:
        if options.command == "record":
            options.tree.write_text(json.dumps(record(biqbin.read(options.file), options.ranks)))
            return
        tree = json.loads(options.tree.read_text())
    except (OSError, ValueError) as error:
        sys.exit(str(error))
    if tree.get("format_version") not in range(1, FORMAT_VERSION + 1):
        sys.exit(
            f"{options.tree} is not a recorded tree of a format version up to {FORMAT_VERSION}"
        )
    serial = replay(tree, 1, 0, 0).now
    costs = (f"{name} {vars(options)[name]:g} s" for name in ("latency", "handling", "shipping"))
    print("SIMULATED, with", ", ".join(costs))
    print("ranks    seconds      nodes  speed-up  efficiency   messages")
    for ranks in options.ranks:
        cluster = replay(tree, ranks, options.latency, options.handling, options.shipping)
        speed_up = serial / cluster.now if cluster.now else 1
        print(
            f"{ranks:5} {cluster.now:10.2f} {cluster.nodes:10} {speed_up:9.1f} "
            f"{speed_up / ranks:11.0%} {cluster.messages:10}"
        )


if __name__ == "__main__":
    main()
