from collections.abc import Callable

from biqbin._native.integers import Integers
from biqbin._problem.columns.coefficients import Coefficients
from biqbin._problem.numbers import Number

_Parser = Callable[[str], Number | None]

def scan_numbers(words: list[str], parse_number: _Parser) -> Coefficients | None: ...
def scan_triples(
    text: str, start: int, separator: int, parse_number: _Parser
) -> tuple[Integers, Integers, Coefficients] | None: ...
def scan_matrix(
    text: str, start: int, separator: int, parse_number: _Parser
) -> tuple[int, Integers, Integers, Coefficients] | None: ...
