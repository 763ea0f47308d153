"""Stored content that is not what was written."""

from collections.abc import Iterator
from contextlib import contextmanager

from nsproc.core.errors import NsprocError


class DamageError(NsprocError):
    """Storage raises it with what it found, and `naming` adds the version that was being read."""


@contextmanager
def naming(reference: str) -> Iterator[None]:
    try:
        yield
    except DamageError as error:
        raise DamageError(
            f"{reference} is damaged: {error}. `nsproc verify` lists all damage; restore it from a backup, "
            "or import the traces again."
        ) from error
