from collections.abc import Sequence

from biqbin._engines.sparse.dissection import Dissection
from biqbin._engines.sparse.factor import Factor

def is_definite(plan: Dissection, y: Sequence[float], factor: Factor) -> bool: ...
