"""The one way into a project, for the command line and for Python."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from nsproc.project import history, location
from nsproc.project.archive import Archive
from nsproc.project.interface.audit import Audit
from nsproc.project.interface.base import Place, optional_path, several
from nsproc.project.interface.exports import Exports
from nsproc.project.interface.flows import Flows
from nsproc.project.interface.imports import Imports
from nsproc.project.interface.pictures import Pictures
from nsproc.project.interface.stacks import Stacks
from nsproc.project.interface.upkeep import Upkeep
from nsproc.project.interface.workbench import ForWorkbench
from nsproc.project.results import Observer, Report, Version

if TYPE_CHECKING:
    from nsproc.flows.flow_file import Flow


class Project(Imports, Exports, Pictures, Flows, Stacks, Audit, Upkeep, ForWorkbench):
    """A folder with `project.db` and the trace store.

    A reference is `LINE/NAME` for the newest version, `LINE/NAME@3` or `LINE/NAME@TAG`; surveys, lines and flows
    are `survey:NAME`, `line:NAME` and `flow:NAME`. Whatever changes the project is recorded as a run, and returns a
    `Report`. Errors that a user can put right are `NsprocError`s.
    """

    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    @classmethod
    def create(cls, folder: Place, *, trace_store: Place | None = None) -> Self:
        """Make an empty project. `trace_store` keeps the samples in another folder, such as a shared disk."""
        return cls(location.create(Path(folder), optional_path(trace_store)))

    @classmethod
    def open(cls, folder: Place | None = None) -> Self:
        """Open a project. Without a folder: that of NSPROC_PROJECT, else the nearest at or above the current folder."""
        return cls(location.open_archive(optional_path(folder)))

    def close(self) -> None:
        """Let go of the database file. It is opened again when needed."""
        self._archive.database.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Project.open({str(self.folder)!r})"

    @property
    def folder(self) -> Path:
        """The folder that holds `project.db`."""
        return self._archive.folder

    @property
    def trace_store(self) -> Path:
        """The folder that holds the samples."""
        return self._archive.store.folder

    def set_trace_store(self, folder: Place) -> None:
        """Tell the project where its trace store has been moved to."""
        location.set_trace_store(self._archive, Path(folder))

    def lines(self, survey: str | None = None) -> list[str]:
        """The names of a survey's lines, or of all, in the order in which they were made."""
        return self._archive.lines(survey)

    def ls(self, line: str | None = None) -> list[Version]:
        """The newest version of everything on a line, or in the project."""
        return self._archive.heads() if line is None else self._archive.line_heads(line)

    def show(self, reference: str) -> Version:
        """The description of a version, with its summary. No content is loaded."""
        return self._archive.find(reference)

    def get(self, reference: str) -> Any:
        """A version's content, as a value of `nsproc.core`. Traces come as a stream, with the newest geometry."""
        return self._archive.located(self._archive.find(reference))

    def made_by(self, reference: str) -> tuple[history.Run, history.Step]:
        """The run that made a version, and its step: modules, parameters, inputs, files and warnings."""
        version = self._archive.find(reference)
        return history.load_run(self._archive, version.run_id), history.load_step(self._archive, version.step_id)

    def run(
        self,
        *flows: "Place | Flow",
        line: str | Sequence[str] = (),
        survey: str | None = None,
        settings: Mapping[str, Any] | None = None,
        message: str | None = None,
        dry_run: bool = False,
        force: bool = False,
        on_step: Observer | None = None,
        jobs: int = 1,
        cluster: str | None = None,
        **parameters: Any,
    ) -> Report:
        """Run flows, by name or file, on lines or on a survey. Steps whose inputs have not changed are skipped.

        Keywords set the flows' parameters; `settings` also takes the names FLOW.NAME and MODULE.NAME.
        If some lines fail, the others are finished before `RunFailedError` is raised.
        To stop a run from another thread, start it inside `nsproc.project.cancelled_by(event)`.
        `jobs` processes, or the Dask scheduler at the address `cluster`, share the work; the results are the same.
        """
        from nsproc.project.parallel.execution import Execution
        from nsproc.project.runner.running import run_flows

        return run_flows(
            self._archive,
            [Path(flow) if isinstance(flow, PathLike) else flow for flow in flows],
            lines=several(line),
            survey=survey,
            settings={**(settings or {}), **parameters},
            message=message,
            dry_run=dry_run,
            force=force,
            observer=on_step,
            execution=Execution(jobs, cluster),
        )

    def rerun(
        self,
        line: str | Sequence[str] = (),
        *,
        message: str | None = None,
        dry_run: bool = False,
        on_step: Observer | None = None,
        jobs: int = 1,
        cluster: str | None = None,
    ) -> Report:
        """Redo what `status` lists, in order, each step with the parameters that it last had."""
        from nsproc.project.parallel.execution import Execution
        from nsproc.project.runner.rerunning import rerun

        how = Execution(jobs, cluster)
        return rerun(self._archive, several(line), message=message, dry_run=dry_run, observer=on_step, execution=how)

    def edit(
        self,
        reference: str,
        file: Place | None = None,
        *,
        picks: Mapping[tuple[int, int], float | None] | None = None,
        kill: Iterable[tuple[int | None, int | None]] = (),
        reverse: Iterable[tuple[int | None, int | None]] = (),
        shift: Mapping[int, float] | None = None,
        kill_receivers: Iterable[float] = (),
        reverse_receivers: Iterable[float] = (),
        message: str | None = None,
    ) -> Report:
        """Correct picks or traces, as a new version. Corrections to picks survive picking again.

        Traces are (record, channel), with None for all. `picks` sets times in seconds, or removes them with None.
        `shift` gives, by record, the seconds to add to its recorded times. `file` is a table of the same.
        `kill_receivers` and `reverse_receivers` are station numbers, and stand for all the traces of each.
        With a reference such as L1/picks@3, the edit is refused if someone has saved a newer version.
        """
        from nsproc.project.editing import edit, edits_of, receiver_traces

        kill = [*kill, *receiver_traces(self._archive, reference, kill_receivers)]
        reverse = [*reverse, *receiver_traces(self._archive, reference, reverse_receivers)]
        edits = edits_of(picks or {}, kill, reverse, shift or {})
        return edit(self._archive, reference, edits, optional_path(file), message)
