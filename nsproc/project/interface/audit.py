"""Asking where a version came from, and whether it still holds."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from nsproc.models import catalog, runs
from nsproc.project import history, lineage
from nsproc.project.interface.base import Part, Place, several
from nsproc.project.results import Report, Version

if TYPE_CHECKING:
    from nsproc.project.differences.comparing import Difference
    from nsproc.project.runner.reproduction import Reproduction
    from nsproc.project.staleness import Stale


class Audit(Part):
    def log(self, reference: str) -> list[Version]:
        """The versions of an entity up to the one named, newest first."""
        last = self._archive.find(reference)
        return self._archive.versions(catalog.Entity.path == last.path, catalog.Version.number <= last.number)[::-1]

    def tags(self, reference: str) -> dict[str, Version]:
        """The tags of an entity."""
        named = self._archive.tags(catalog.Entity.path == self._archive.find(reference).path)
        return {
            tag: version
            for version in self._archive.versions(catalog.Version.id.in_(named))
            for tag in named[version.id]
        }

    def runs(self, line: str | None = None, *, last: int | None = None, unfinished: bool = False) -> list[history.Run]:
        """The runs on a line or in the project, newest first; `last` limits their number.

        With `unfinished`, only those under way, and those that were interrupted and have not been done since.
        """
        on_line = [] if line is None else [runs.Run.line == self._archive.find(f"line:{line}").name]
        if unfinished:
            return history.unfinished_runs(self._archive, *on_line)[:last]
        return history.load_runs(self._archive, *on_line, last=last)

    def lineage(self, reference: str, *, downstream: bool = False) -> lineage.Lineage:
        """All that a version was made from, back to the imported files; or all that was made from it."""
        return (lineage.downstream if downstream else lineage.upstream)(self._archive, self._archive.find(reference))

    def status(self, line: str | Sequence[str] = ()) -> list["Stale"]:
        """What lags behind its inputs, in the order in which `rerun` would redo it."""
        from nsproc.project.staleness import find_stale

        return find_stale(self._archive, several(line))

    def diff(self, first: str, second: str | None = None) -> "Difference":
        """How two versions differ, and why. One alone is compared with the version before it."""
        from nsproc.project.differences.comparing import compare

        return compare(self._archive, first, second)

    def plot_diff(self, difference: "Difference", file: Place) -> None:
        """Draw both versions and their difference."""
        from nsproc.project.differences.comparing import difference_figure
        from nsproc.project.plotting import save_figure

        save_figure(difference_figure(self._archive, difference), Path(file))

    def report(self, line: str, file: Place, *, only: str | Sequence[str] = (), force: bool = False) -> Report:
        """Write the line's newest results, or `only` some and what they were made from, as one HTML file."""
        from nsproc.project.report.writing import write_report

        return write_report(self._archive, line, Path(file), several(only), force=force)

    def reproduce(self, reference: str) -> "Reproduction":
        """Compute a version again from its recorded inputs and parameters. Nothing is stored."""
        from nsproc.project.runner.reproduction import reproduce

        return reproduce(self._archive, reference)
