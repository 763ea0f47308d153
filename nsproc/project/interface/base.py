"""What the parts of `Project` share."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from nsproc.project.archive import Archive

Place = str | PathLike[str]


class Part:
    _archive: Archive


def optional_path(place: Place | None) -> Path | None:
    return None if place is None else Path(place)


def several(names: str | Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names
