"""The automorphisms of a coloured graph, by bliss (Junttila and Kaski, 2007), as igraph has it."""

from __future__ import annotations

import sys
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from threading import Lock
from typing import Any

_CORE = "igraph._igraph"
_LOADING = Lock()


def automorphisms(edges: list[tuple[int, int]], colours: list[int]) -> list[list[int]]:
    """Generators of the group, each as the image of every vertex. No edge may be repeated."""
    with _LOADING:
        graph = _graph_class()(len(colours), edges)
    generators: list[list[int]] = graph.automorphism_group(color=colours)
    return generators


@cache
def _graph_class() -> Any:
    """The package igraph loads Matplotlib where that is installed, which takes a second or two. Its
    compiled core needs none of that, so it is loaded alone if it is in its usual place."""
    package = None if "igraph" in sys.modules else find_spec("igraph")
    spec = package and PathFinder.find_spec(_CORE, package.submodule_search_locations)
    if not (spec and spec.loader):
        from igraph import GraphBase

        return GraphBase
    core = sys.modules[_CORE] = module_from_spec(spec)
    spec.loader.exec_module(core)
    return core.GraphBase
