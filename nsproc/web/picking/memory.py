"""Keeping what takes a pass over a whole line, so that a step to the next gather takes none."""

from collections.abc import Callable
from functools import lru_cache, wraps
from threading import Lock
from typing import Any, TypeVar, cast

from nsproc.project import Project, Version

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


_numbered = lru_cache(32)(Project.show)


def version_of(project: Project, reference: str) -> Version:
    """A reference with a number always means the same version, so the database is asked once."""
    return (
        _numbered(project, reference)
        if reference.partition("@")[2].isdecimal() and reference.isascii()
        else project.show(reference)
    )
