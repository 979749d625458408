"""What the evaluation of a node has found besides the node's children."""

from __future__ import annotations

from biqbin._engines.protocol import Node
from biqbin._records import dataclass


@dataclass
class Tally:
    """What the scheduler tells its worker besides the children of a node."""

    # These nodes were evaluated in private trees or inside an engine.
    extra_nodes: int = 0
    # A rival has proven this bound for the whole core.
    ceiling: int | None = None
    # These open nodes of a rival are to replace all others. If there are none, the core is solved.
    takeover: list[Node] | None = None
    # This is the engine that was chosen last.
    engine: str = "auto"
