"""Several ranks as threads of one process, so that a check can vary their number cheaply."""

from __future__ import annotations

from typing import Any
from unittest.mock import patch

import biqbin


def solve_on_ranks(problem: biqbin.Problem, ranks: int, **settings: Any) -> biqbin.Result:
    """Even the smallest core is shared out, which a real run would leave to rank 0."""
    with patch("biqbin._parallel.ranks.ALONE_UP_TO", 0):
        return biqbin.solve(problem, threads=ranks, **settings)
