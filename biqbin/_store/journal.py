"""A proof in the making: each node's record, on disk and indexed by its path.

SQLite gives the index and survives a kill. There is one writer, so its file locks are off.
"""

from __future__ import annotations

import os
import sqlite3
from contextlib import suppress
from urllib.parse import quote

from biqbin._errors import InputError, SolverError
from biqbin._search.record import UNSPLIT, Record, decode_records
from biqbin._store.files import check_version

FORMAT_VERSION = 1
_SCHEMA = f"""
    PRAGMA page_size = 32768;
    PRAGMA user_version = {FORMAT_VERSION};
    CREATE TABLE about (identity TEXT);
    CREATE TABLE splits (path BLOB PRIMARY KEY, a INTEGER, b INTEGER);
    CREATE TABLE certificates (path BLOB PRIMARY KEY, bound TEXT, evidence BLOB);
"""


class Journal:
    def __init__(self, path: str, identity: str) -> None:
        """Continue the journal that a checkpoint names, or with no identity begin a new one."""
        self._path, self._error = path, ""
        self.identity = identity or os.urandom(16).hex()
        if identity and not os.path.exists(path):
            raise InputError(f"{path}: the proof's journal is missing, so it cannot be continued")
        try:
            if not identity:
                self._remove()
            self._db = sqlite3.connect(f"file:{quote(os.path.abspath(path))}?nolock=1", uri=True)
            if not identity:
                self._db.executescript(f"PRAGMA synchronous = OFF; {_SCHEMA}")
                self._db.executescript("PRAGMA synchronous = FULL")
                self._db.execute("INSERT INTO about VALUES (?)", (self.identity,))
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            check_version(path, "proof journal", version, FORMAT_VERSION)
            if self._db.execute("SELECT identity FROM about").fetchall() != [(self.identity,)]:
                raise InputError(f"{path}: this journal belongs to another search")
        except (sqlite3.Error, UnicodeError) as error:
            raise InputError(f"{path}: cannot open the proof's journal: {error}") from None

    def add(self, records: bytes) -> None:
        """A failure, such as a full disk, costs the proof but not the search."""
        try:
            for path, bound, a, b, evidence in () if self._error else decode_records(records):
                if a != UNSPLIT:
                    self._db.execute("REPLACE INTO splits VALUES (?, ?, ?)", (path, a, b))
                if evidence and not self._certifies(path, bound):
                    row = (path, str(bound), evidence)
                    self._db.execute("REPLACE INTO certificates VALUES (?, ?, ?)", row)
        except (sqlite3.Error, ValueError, TypeError) as error:
            self._error = str(error)

    def find(self, path: bytes, bound: int) -> Record:
        """The node's record, with evidence only if that shows `bound`."""
        if self._error:
            raise SolverError(f"its journal failed: {self._error}")
        try:
            return self._find(path, bound)
        except sqlite3.Error as error:
            raise SolverError(f"its journal is damaged: {error}") from None

    def _find(self, path: bytes, bound: int) -> Record:
        if self._certifies(path, bound):
            query = "SELECT evidence FROM certificates WHERE path = ?"
            return Record(path, bound, UNSPLIT, 0, self._db.execute(query, (path,)).fetchone()[0])
        split = self._db.execute("SELECT a, b FROM splits WHERE path = ?", (path,)).fetchone()
        a, b = split or (UNSPLIT, 0)
        return Record(path, bound, a, b, b"")

    def _certifies(self, path: bytes, bound: int) -> bool:
        row = self._db.execute("SELECT bound FROM certificates WHERE path = ?", (path,)).fetchone()
        return row is not None and int(row[0]) <= bound

    def commit(self) -> bool:
        try:
            self._db.commit()
        except sqlite3.Error as error:
            self._error = str(error)
        return not self._error

    def close(self, keep: bool) -> None:
        self._db.close()
        if not keep:
            self._remove()

    def _remove(self) -> None:
        for path in (self._path, self._path + "-journal"):
            with suppress(FileNotFoundError):
                os.remove(path)
