"""Conditioned records, kept from one pass over a line to the next."""

import pickle
import tempfile
import weakref
from typing import IO

from nsproc.core import notes
from nsproc.core.traces import Gather


class KeptRecords:
    """In memory up to `room` bytes of samples, and beyond that in a nameless temporary file.

    Reading a record back costs far less than conditioning it again, so a pass takes about as long for each trace on
    a long line as on a short one. If the disk fills, the remaining records are not kept.
    """

    def __init__(self, room: int) -> None:
        self._room = room
        self._in_memory: dict[int, Gather] = {}
        self._on_disk: dict[int, int] = {}
        self._file: IO[bytes] | None = None
        self._full = False

    def get(self, record: int) -> Gather | None:
        if self._file is None or record not in self._on_disk:
            return self._in_memory.get(record)
        self._file.seek(self._on_disk[record])
        return pickle.load(self._file)

    def keep(self, record: int, gather: Gather) -> None:
        if gather.samples.nbytes <= self._room:
            self._in_memory[record] = gather
            self._room -= gather.samples.nbytes
        elif not self._full:
            try:
                self._write(record, pickle.dumps(gather, pickle.HIGHEST_PROTOCOL))
            except OSError as error:
                self._full = True
                notes.inform(f"No temporary file holds the records ({error}), so stacking is slower. Set TMPDIR.")

    def _write(self, record: int, content: bytes) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115  # open for as long as this object lives
            weakref.finalize(self, self._file.close)
        start = self._file.seek(0, 2)
        if self._file.write(content) < len(content):
            raise OSError("the disk is full")
        self._on_disk[record] = start
