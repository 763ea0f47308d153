"""How code in any layer has records worked on in ranges without knowing where.

A run with workers shares the ranges out. With none, the records are taken one by one in this process.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from nsproc.core import notes

T = TypeVar("T")
R = TypeVar("R")
G = TypeVar("G")

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]

_mapper: ContextVar[Mapper] = ContextVar("mapper", default=map)


def map_records(work: Callable[[T], R], records: Sequence[T], task: str) -> Iterator[R]:
    """`work` of each record, in order, reporting progress under `task`. A record is its number, or more.

    `work` may run in another process on copies of all that it refers to. So it reads the record itself, changes
    nothing outside, and returns little. What it says through `notes` arrives as if it had run here.
    """
    return notes.tracked(_mapper.get()(work, records), task, len(records))


def map_in_threads(
    read: Callable[[T], G], work: Callable[[G], R], records: Sequence[T], task: str, threads: int
) -> Iterator[R]:
    """`map_records` of `work(read(record))`. With no workers, this thread reads in order and others do the `work`.

    So `work` must say nothing through `notes`, and gains only as far as it runs in kernels.
    """
    if threads == 1 or _mapper.get() is not map:
        return map_records(lambda record: work(read(record)), records, task)

    def results() -> Iterator[R]:
        pending: deque[Future[R]] = deque()
        with ThreadPoolExecutor(threads) as pool:
            for record in records:
                pending.append(pool.submit(work, read(record)))
                if len(pending) > threads:
                    yield pending.popleft().result()
            yield from (future.result() for future in pending)

    return notes.tracked(results(), task, len(records))


@contextmanager
def mapped_by(mapper: Mapper) -> Iterator[None]:
    token = _mapper.set(mapper)
    try:
        yield
    finally:
        _mapper.reset(token)
