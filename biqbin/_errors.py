"""The errors that users see."""


class InputError(ValueError):
    """A file, a problem or a setting is wrong. The message says where and why."""


class SolverError(RuntimeError):
    """The solver could not go on, on this rank or on another."""


class RankLost(SolverError):
    """A rank no longer answers, so the others cannot be told to stop."""


def describe(error: BaseException) -> str:
    if isinstance(error, InputError | SolverError):
        return str(error)
    return f"{type(error).__name__}: {error}"
