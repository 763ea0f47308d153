"""Comparing two versions: how they differ, why, and the picture of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from nsproc.core.errors import UsageError
from nsproc.project.archive import Archive
from nsproc.project.differences import settings
from nsproc.project.differences.change import Change
from nsproc.project.results import Version
from nsproc.project.settings import FlowText, LineSettings, SurveySettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COMPARISONS: dict[type, Callable[[Any, Any], Change]] = {
    FlowText: settings.compare_flows,
    SurveySettings: settings.compare_surveys,
    LineSettings: settings.compare_lines,
}


@dataclass(frozen=True)
class Difference:
    """Changes are `second` minus `first`."""

    first: Version
    second: Version
    lines: tuple[str, ...]
    figures: dict[str, Any] = field(hash=False)
    why: tuple[str, ...]
    identical: bool


def compare_values(old: Any, new: Any) -> Change:
    if type(old) is not type(new) or type(old) not in _COMPARISONS:
        raise UsageError(f"A {type(old).__name__} cannot be compared with a {type(new).__name__}.")
    return _COMPARISONS[type(old)](old, new)


def compare(archive: Archive, first: str, second: str | None = None) -> Difference:
    new = archive.find(second or first)
    old = archive.find(first if second else f"{new.path}@{new.number - 1}")
    change = compare_values(archive.load(old), archive.load(new))
    return Difference(old, new, tuple(change.lines), change.figures, (), old.hash == new.hash)


def difference_figure(archive: Archive, difference: Difference) -> "Figure":
    raise UsageError(f"A {difference.first.kind} has no picture. Leave --plot out.")
