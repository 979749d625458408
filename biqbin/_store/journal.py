"""A proof in the making: a folder with the cores, and with a part from each rank of each run."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from typing import Any

from biqbin._errors import InputError
from biqbin._presolve.reduce import unreduced
from biqbin._presolve.reduction import Reduction
from biqbin._problem.form import Form
from biqbin._store.files import check_version, read_bytes, replacing
from biqbin._store.outline import outline

# Version 1 was an SQLite file, and version 3 added the rewritings and the encoding.
FORMAT_VERSION = 3
_HEAD = "cores.json"


class Journal:
    def __init__(self, proof: str, identity: str, state: Reduction[Any], form: Form) -> None:
        """Continue the journal that a checkpoint names, or with no identity begin a new one."""
        self.folder, self.identity = folder_of(proof), identity or os.urandom(16).hex()
        path, earlier = os.path.join(self.folder, _HEAD), proof + ".journal"
        try:
            if not identity:
                self._begin(state)
            elif os.path.exists(path):
                self.head = self._read(path)
            elif os.path.exists(earlier):
                from biqbin._store.earlier_proofs import copy_journal

                self.remove()
                copy_journal(earlier, identity, form.n, self.folder)
                self._write_head(unreduced(form))
            else:
                raise InputError(
                    f"{path}: the proof's journal is missing, so it cannot be continued"
                )
        except OSError as error:
            raise InputError(
                f"{self.folder}: cannot write the proof's journal: {error.strerror}"
            ) from None

    def parts(self) -> list[str]:
        return sorted(name for name in os.listdir(self.folder) if name.endswith(".steps"))

    def remove(self) -> None:
        """Remove our own files, and the folder too if that leaves it empty."""
        with suppress(OSError):
            for name in [*self.parts(), _HEAD]:
                os.remove(os.path.join(self.folder, name))
            os.rmdir(self.folder)

    def _begin(self, state: Reduction[Any]) -> None:
        self.remove()
        os.makedirs(self.folder, exist_ok=True)
        self._write_head(state)

    def _write_head(self, state: Reduction[Any]) -> None:
        self.head = {"format_version": FORMAT_VERSION, "identity": self.identity}
        self.head |= outline(state)
        with replacing(os.path.join(self.folder, _HEAD)) as file:
            file.write(json.dumps(self.head, default=list).encode())

    def _read(self, path: str) -> dict[str, Any]:
        try:
            head = dict(json.loads(read_bytes(path)))
            check_version(path, "proof journal", head["format_version"], FORMAT_VERSION)
            if head["identity"] != self.identity:
                raise InputError(f"{path}: this journal belongs to another search")
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError(f"{path}: the proof's journal is damaged") from None
        return head


def folder_of(proof: str) -> str:
    return os.path.abspath(proof) + ".parts"
