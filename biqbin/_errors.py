"""The errors that users see."""

import re


class InputError(ValueError):
    """A file, a problem or a setting is wrong. The message says where and why.

    Examples
    --------
    >>> try:
    ...     biqbin.qubo([[1]], seed=-1)
    ... except biqbin.InputError as error:
    ...     print(error)
    seed cannot be -1: expected a whole number from 0 up
    """


class DamagedFile(InputError):
    """A file that biqbin wrote is no longer as it was written."""


class AnotherProblem(InputError):
    """A checkpoint was written for another form than this problem's."""


class UnseenRank(InputError):
    """MPI does not know of this rank. Rank 0 may believe that it is alone, so this one speaks."""


class SolverError(RuntimeError):
    """The solver could not go on, on this rank or on another.

    It is also raised if a solution fails the last check against the problem. That would be a fault
    of ours, and is never returned as an answer.

    Examples
    --------
    >>> try:
    ...     result = biqbin.qubo([[1]])
    ... except biqbin.SolverError as error:
    ...     print("there is no answer:", error)
    """


class RankLost(SolverError):
    """A rank no longer answers, so the others cannot be told to stop."""


def describe(error: BaseException) -> str:
    if isinstance(error, InputError | SolverError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def printable(text: str) -> str:
    """With control characters spelled out, so that a name cannot steer a terminal or break XML."""
    pattern = "[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
    return (
        text if text.isprintable() else re.sub(pattern, lambda found: ascii(found[0])[1:-1], text)
    )
