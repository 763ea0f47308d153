"""What a project tells its caller."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from nsproc.core.errors import NsprocError
from nsproc.core.names import EntityType
from nsproc.core.notes import Choice


@dataclass(frozen=True)
class Version:
    """The description of a version. `Project.get(version.ref)` gives its content."""

    path: str  # LINE/NAME, or survey:NAME, line:NAME, flow:NAME
    number: int
    kind: str
    wave: str | None
    hash: str
    author: str
    created: datetime
    message: str | None
    summary: dict[str, Any] = field(hash=False)
    id: int = field(repr=False)  # these four are keys of the database's tables
    run_id: int = field(repr=False)
    step_id: int = field(repr=False)
    recipe_id: int = field(repr=False)

    @property
    def ref(self) -> str:
        """LINE/NAME@NUMBER, which always means this version."""
        return f"{self.path}@{self.number}"

    @property
    def type(self) -> EntityType:
        """Its kind, wave and form, which all versions under a name share."""
        return EntityType(self.kind, self.wave, self.summary.get("form"))

    @property
    def is_stack(self) -> bool:
        """Whether it holds stacked traces."""
        return "stacked_traces" in self.summary

    @property
    def is_records(self) -> bool:
        """Whether it holds traces that have a source and a receiver."""
        return self.kind == "traces" and not self.is_stack

    @property
    def line(self) -> str | None:
        """None for a survey, a line or a flow."""
        return self.path.partition("/")[0] if "/" in self.path else None

    @property
    def name(self) -> str:
        """Its path without the line or the prefix."""
        return self.path.partition("/" if "/" in self.path else ":")[2]


@dataclass(frozen=True)
class StepResult:
    """What one step of a run did. `paths` are the names that it writes, or would write."""

    name: str
    state: Literal["done", "unchanged", "planned"]
    paths: tuple[str, ...] = ()
    versions: tuple[Version, ...] = ()
    chosen: tuple[Choice, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


Observer = Callable[[StepResult], None]  # told of each step as it ends


@dataclass
class Report:
    """What a call did: its `steps` in order, the `lines` that it tried, and the `failures` among them by line."""

    steps: list[StepResult] = field(default_factory=list)
    failures: dict[str, NsprocError] = field(default_factory=dict)  # by line
    lines: list[str] = field(default_factory=list)  # all that were tried

    @property
    def made(self) -> list[Version]:
        """The new versions."""
        return [version for step in self.steps if step.state == "done" for version in step.versions]


class RunFailedError(NsprocError):
    """A run failed on some of its lines. `report` has what was done, and each line's error."""

    def __init__(self, report: Report) -> None:
        self.report = report
        if len(report.lines) == 1:
            super().__init__(str(next(iter(report.failures.values()))))
        else:
            reasons = "".join(f"\n  {line}: {error}" for line, error in report.failures.items())
            super().__init__(f"{len(report.failures)} of {len(report.lines)} lines failed:{reasons}")
