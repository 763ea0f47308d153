"""Advice to the system on when to write. It saves time where it is taken; only `fsync` makes anything safe."""

import ctypes
import sys
from contextlib import suppress
from typing import BinaryIO

_START_WRITING = 2  # SYNC_FILE_RANGE_WRITE


def start_writing(file: BinaryIO, start: int, size: int) -> None:
    """Send a finished part of a file to the disk without waiting, so that `fsync` finds little left to do."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # a C library without the call
            send = ctypes.CDLL(None).sync_file_range
            send(file.fileno(), ctypes.c_int64(start), ctypes.c_int64(size), _START_WRITING)
