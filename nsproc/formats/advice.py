"""Advice to Linux about large files. It saves time where it is taken; only `fsync` makes anything safe.

The calls go through ctypes, for Python lacks some and keeps other threads waiting during others.
"""

import ctypes
import mmap
import sys
from contextlib import suppress
from typing import BinaryIO

_SYNC_FILE_RANGE_WRITE, _MADV_POPULATE_WRITE = 2, 23
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def make_writable(window: mmap.mmap) -> None:
    """All pages of a map at once, which costs a quarter of doing so as each is touched."""
    _advise(
        "madvise", ctypes.byref(ctypes.c_char.from_buffer(window)), ctypes.c_size_t(len(window)), _MADV_POPULATE_WRITE
    )


def start_writing(file: BinaryIO, start: int, size: int) -> None:
    """Send a finished part of a file to the disk without waiting, so that `fsync` finds little left to do."""
    _advise("sync_file_range", file.fileno(), ctypes.c_int64(start), ctypes.c_int64(size), _SYNC_FILE_RANGE_WRITE)


def reuse_memory() -> None:
    """Keep freed blocks of samples for the next ones. It holds for the whole process, so only a command may ask."""
    _advise("mallopt", _M_MMAP_THRESHOLD, 32 << 20)
    _advise("mallopt", _M_TRIM_THRESHOLD, 128 << 20)


def _advise(call: str, *arguments: object) -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # a C library without the call
            getattr(ctypes.CDLL(None), call)(*arguments)
