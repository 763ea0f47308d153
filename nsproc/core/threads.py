"""Sharing work that runs in kernels among this machine's cores, with results that do not depend on their number."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numba

T = TypeVar("T")
R = TypeVar("R")

THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]  # all cores, unless that variable is set


def in_threads(work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`work` of each item, in order. This thread draws the items, a few ahead; `work` says nothing through `notes`."""
    if THREADS == 1 or (isinstance(items, list) and len(items) == 1):
        yield from map(work, items)
        return
    pending: deque[Future[R]] = deque()
    with ThreadPoolExecutor(THREADS) as pool:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * THREADS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def parts(count: int, cost: int, least: int = 2**20, most: int = 4) -> list[slice]:
    """Even runs of `count` items whose whole `cost` is shared so that none has under `least`.

    The cores have no say in them, so sums that are made part by part have the same bits on any machine.
    """
    number = max(min(cost // least, most, count), 1)
    return [slice(*ends) for ends in pairwise(count * part // number for part in range(number + 1))]
