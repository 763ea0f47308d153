"""Telling work that is under way from work whose process has died."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nsproc.core.errors import NsprocError

_LOCKS = "locks"


@contextmanager
def active(project: Path) -> Iterator[str]:
    """Hold a file lock, which the system releases however the process ends. Yields the lock's name."""
    from filelock import FileLock

    name = uuid.uuid4().hex
    lock = FileLock(project / _LOCKS / name)
    try:
        (project / _LOCKS).mkdir(exist_ok=True)
        lock.acquire()
        while not (project / _LOCKS / name).exists():  # `gc` came between making the file and locking it
            lock.release()
            lock.acquire()
    except OSError as error:
        raise NsprocError(f"{project} cannot be written: {error.strerror}. Check its permissions and space.") from error
    try:
        yield name
    finally:
        lock.release()
        forget(project, name)


def is_active(project: Path, name: str) -> bool:
    path = project / _LOCKS / name
    if name not in activities(project):
        return False
    from filelock import FileLock, Timeout

    try:
        with FileLock(path, timeout=0.05):  # long enough to outwait another process that is only asking too
            return False
    except Timeout:
        return True
    except OSError:  # a read-only copy of the project, in which nothing runs
        return False


def activities(project: Path) -> list[str]:
    """The names of all locks, held or left behind."""
    return [path.name for path in (project / _LOCKS).glob("*")]


def forget_dead(project: Path) -> None:
    """Each lock is held while it is removed, or work that is just beginning could be left with a nameless one."""
    from filelock import FileLock

    for name in activities(project):
        with suppress(OSError), FileLock(project / _LOCKS / name, timeout=0):  # a timeout is an OSError
            forget(project, name)
        if os.name == "nt":  # which removes no file that is open, and so none that is locked
            forget(project, name)


def forget(project: Path, name: str) -> None:
    with suppress(OSError):
        (project / _LOCKS / name).unlink()
