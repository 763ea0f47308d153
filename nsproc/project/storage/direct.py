"""Writing a large file straight to the disk.

Filling the system's cache can cost more than all the hashing of an import, and pushes out the file being imported.
"""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from nsproc.core.columns import Array

_PORTION = 8 << 20  # bytes in one direct write; a smaller file goes through the cache
_ALIGNMENT = 4096  # which a direct write asks of its memory and its length


def write_file(path: Path, parts: Iterable[bytes]) -> None:
    """The file still needs its `fsync`."""
    room = np.empty(_PORTION + _ALIGNMENT, np.uint8)
    portion, filled = room[-room.ctypes.data % _ALIGNMENT :][:_PORTION], 0
    with path.open("wb") as file:
        for part in parts:
            rest = np.frombuffer(part, np.uint8)
            while taken := min(len(rest), _PORTION - filled):
                portion[filled : filled + taken], rest, filled = rest[:taken], rest[taken:], filled + taken
                if filled == _PORTION:
                    _write_portion(file, portion)
                    filled = 0
        if direct := filled - filled % _ALIGNMENT if file.tell() else 0:
            _write_portion(file, portion[:direct])
        file.write(portion[direct:filled].data)


def _write_portion(file: BinaryIO, portion: Array) -> None:
    """What cannot be written directly is written in the usual way, which also reports a full or failing disk."""
    start, done = file.tell(), 0
    if sys.platform == "linux":
        with suppress(OSError):
            descriptor = os.open(file.name, os.O_WRONLY | os.O_DIRECT)
            try:
                written = os.pwrite(descriptor, portion.data, start)
            finally:
                os.close(descriptor)
            done = written
    file.seek(start + done)
    file.write(portion[done:].data)
