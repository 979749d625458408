"""The errors that users see."""


class InputError(ValueError):
    """A file, a problem or a setting is wrong. The message says where and why."""


class SolverError(RuntimeError):
    """The solver could not go on, on this rank or on another."""
