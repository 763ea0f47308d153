"""Keeping what takes a pass over a whole line, so that a step to the next gather takes none."""

from collections.abc import Callable
from functools import lru_cache, wraps
from threading import Lock
from typing import Any, TypeVar, cast

Work = TypeVar("Work", bound=Callable[..., Any])


def remembered(count: int) -> Callable[[Work], Work]:
    """Keep the last few results. The arguments are versions, which never change, so no result goes out of date.

    Requests that arrive together wait for the first, and do not each load the line.
    """

    def decorate(work: Work) -> Work:
        cached, lock = lru_cache(count)(work), Lock()

        @wraps(work)
        def once(*arguments: Any) -> Any:
            with lock:
                return cached(*arguments)

        return cast(Work, once)

    return decorate
