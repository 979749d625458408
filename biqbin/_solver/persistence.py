"""The files that a running solve keeps: its checkpoint, and the journal of its proof."""

from __future__ import annotations

import os
import time
from typing import TYPE_CHECKING

from biqbin._errors import InputError, SolverError
from biqbin._log import log
from biqbin._problem.lowering import Lowered
from biqbin._search.parts import Part
from biqbin._search.state import SearchState
from biqbin._settings import Settings
from biqbin._solver.conclusion import Conclusion
from biqbin._store.files import check_writable

if TYPE_CHECKING:
    from biqbin._store.journal import Journal


class Persistence:
    """h5py is slow to load, so the modules that need it are imported at first use."""

    def __init__(self, lowered: Lowered, settings: Settings) -> None:
        self._lowered, self._settings = lowered, settings
        self._journal: Journal | None = None
        self._part: Part | None = None
        self._unproven = ""
        self._journal_id = ""
        self._saved = time.monotonic()
        if settings.proof:
            lowered.require_same_values("a proof")
        if settings.proof and settings.proof in (settings.checkpoint, settings.resume):
            raise InputError("the proof and the checkpoint need different files")
        for path in filter(None, (settings.checkpoint, settings.proof, settings.progress)):
            check_writable(path)
        if settings.checkpoint and not settings.resume and os.path.exists(settings.checkpoint):
            log.warning("%s will be replaced; --resume would continue it", settings.checkpoint)

    def load(self) -> tuple[SearchState, int]:
        """The search and its nodes so far."""
        from biqbin._store.checkpoints import load_checkpoint

        path = self._settings.resume or ""
        reduction, nodes, self._journal_id = load_checkpoint(path, self._lowered, self._settings)
        if self._settings.proof and not self._journal_id:
            raise InputError(f"{path}: that search ran without --proof, so none can be written")
        if not self._settings.proof:
            self._journal_id = ""
        for core in reduction.cores if self._settings.proof else ():
            # A lower bound may have been reported before its step was on the disk.
            core.bound = max([core.bound, *(node.bound for node in core.frontier or ())])
        waiting = sum(len(core.frontier or ()) for core in reduction.cores)
        log.info("resuming from %s: %d nodes done, %d open", path, nodes, waiting)
        return reduction, nodes

    def open_journal(self, state: SearchState) -> Part | None:
        """Returns rank 0's part of the proof."""
        if self._settings.proof:
            from biqbin._store.journal import Journal

            self._journal = Journal(
                self._settings.proof, self._journal_id, state, self._lowered.form
            )
            self._journal_id = self._journal.identity
            self._part = Part(self._journal.folder, os.urandom(4).hex(), 0)
        return self._part

    def close(self) -> None:
        """For a search that is given up."""
        if self._part:
            self._part.close()

    def note_unproven(self, error: str) -> None:
        self._unproven = self._unproven or error

    def is_due(self) -> bool:
        every = self._settings.checkpoint_every
        return self._settings.checkpoint is not None and time.monotonic() >= self._saved + every

    def save(self, reduction: SearchState, nodes: int) -> None:
        path = self._settings.checkpoint
        if path is None:
            return
        from biqbin._store.checkpoints import save_checkpoint

        # The journal goes first: it may be ahead of the checkpoint, but never behind.
        self.note_unproven(self._part.secure(durably=True) if self._part else "")
        if self._unproven:
            self._journal_id = ""
        try:
            save_checkpoint(path, self._lowered, reduction, nodes, self._journal_id, self._settings)
        except OSError as error:
            log.warning(
                "cannot write the checkpoint %s: %s; the search goes on", path, error.strerror
            )
        self._saved = time.monotonic()

    def write_proof(self, reduction: SearchState, conclusion: Conclusion, ranks: int) -> str:
        """Returns what went wrong, if anything: the answer must not be lost with the proof.

        The journal stays beside a checkpoint, since a resumed search adds to it.
        """
        path, settings = self._settings.proof, self._settings
        if self._journal is None or self._part is None or path is None:
            return ""
        from biqbin._store.proofs import save_proof

        self.note_unproven(self._part.secure(durably=False))
        self._part.close()
        kept = bool(settings.checkpoint or settings.resume)
        try:
            if self._unproven:
                raise SolverError(self._unproven)
            # If it is only a limit on the objective that rules all out, the proof is of the bound.
            has_bound = all(core.x or core.floor is not None for core in reduction.cores)
            has_bound |= not any(core.finished and core.x is None for core in reduction.cores)
            is_refuted = conclusion.status == "infeasible" and not has_bound
            claims = reduction, conclusion.encoded_best, is_refuted
            kept |= save_proof(path, self._journal, self._lowered, *claims, gather=ranks == 1)
        except (OSError, SolverError) as error:
            return f"cannot write the proof {path}: {error}"
        finally:
            if not kept:
                self._journal.remove()
        return ""
