"""How code in any layer has records worked on in ranges without knowing where.

A run with workers shares the ranges out. With none, the records are taken one by one in this process.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from nsproc.core import notes, threads

T = TypeVar("T")
R = TypeVar("R")
G = TypeVar("G")

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]

_mapper: ContextVar[Mapper] = ContextVar("mapper", default=map)


def map_in_threads(read: Callable[[T], G], work: Callable[[G], R], records: Sequence[T], task: str) -> Iterator[R]:
    """`work(read(record))` of each record, in order, reporting progress under `task`.

    With workers, both run in another process on copies of all that they refer to, so they change nothing outside and
    return little. With none, this thread reads in order and others do the `work`.

    So `work` must say nothing through `notes`, and gains only as far as it runs in kernels.
    """
    if _mapper.get() is not map:
        return notes.tracked(_mapper.get()(lambda record: work(read(record)), records), task, len(records))
    return notes.tracked(threads.in_threads(work, map(read, records)), task, len(records))


@contextmanager
def mapped_by(mapper: Mapper) -> Iterator[None]:
    token = _mapper.set(mapper)
    try:
        yield
    finally:
        _mapper.reset(token)
