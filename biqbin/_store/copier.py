"""A program that copies an HDF5 file's plain content. Only it dies of a damaged file."""

from __future__ import annotations

import os
import resource
import sys
from contextlib import suppress

import h5py

# The copying process may take this many bytes, besides what it has and some copies of the file.
_MEMORY = 2 << 30


def copy(source: h5py.Group, target: h5py.Group, most: int) -> None:
    target.attrs.update(source.attrs)
    for name in source:
        if not isinstance(source.get(name, getlink=True), h5py.HardLink):
            raise ValueError("a link")
        if isinstance(item := source[name], h5py.Group):
            copy(item, target.create_group(name), most)
        elif item.nbytes > most or item.external or item.is_virtual:
            raise ValueError("more data than the file holds")
        else:
            target[name] = item[()]


def _taken() -> int:
    """Libraries may have reserved much already, such as buffers for each core."""
    try:
        with open("/proc/self/statm") as file:
            return int(file.read().split()[5]) * resource.getpagesize()
    except OSError:
        return 0


if __name__ == "__main__":
    size = os.path.getsize(sys.argv[1])
    _, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if hard == resource.RLIM_INFINITY:
        with suppress(ValueError, OSError):  # macOS rejects this limit.
            resource.setrlimit(resource.RLIMIT_DATA, (_taken() + _MEMORY + 4 * size, hard))
    with (
        h5py.File(sys.argv[1], "r", locking=False) as old,
        h5py.File(sys.argv[2], "w", locking=False) as new,
    ):
        copy(old, new, 100 * size)
