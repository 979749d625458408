from typing import Any

from biqbin._problem.form import Form

MOST_MASS: int

class Instance:
    form: Form
    structures: dict[object, Any]
    is_contracted: bool
    n: int
    edge_count: int
    row_count: int
    given_rows: int
    term_count: int
    typical_field: float
    step: int
    lowest: int
    highest: int
    total: int
    def __init__(self, form: Form) -> None: ...
    def value(self, x: bytes) -> int | None: ...
    def has_dominating_edge(self) -> bool: ...
