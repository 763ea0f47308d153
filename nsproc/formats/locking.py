"""Locks on users' files, which leave nothing behind and which the system releases however a process ends."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[bool]:
    """Yields whether the lock is held. It is not on Windows, on a disk without locks, or on a read-only file."""
    held = False
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.flock(stack.enter_context(path.open("rb+")), fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                held = True
        yield held
