"""How long an engine may search below a node by itself, before it hands the open nodes back."""

from __future__ import annotations

from biqbin._engines.protocol import Context

# The first subtree gets this many seconds, which solves most small problems at once.
FIRST_SECONDS = 0.004
# Later subtrees get this share of the work so far, so that idle ranks soon have nodes to take,
SUBTREE_SHARE = 0.2
# and at most this many seconds, so that they never wait for long.
LONGEST_SUBTREE = 0.03
# Under a limit on nodes, a subtree may take this share of them, and so pass the limit by as much.
NODE_LIMIT_SHARE = 0.01


def subtree_budget(context: Context, longest: float = LONGEST_SUBTREE) -> tuple[float, int]:
    """The seconds and the nodes."""
    settings = context.settings
    seconds = min(max(FIRST_SECONDS, SUBTREE_SHARE * context.seconds), longest)
    return seconds, 0 if settings.root else int(NODE_LIMIT_SHARE * (settings.node_limit or 2**62))
