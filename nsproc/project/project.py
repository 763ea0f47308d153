"""The one way into a project, for the command line and for Python."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from nsproc.core.columns import Wave
from nsproc.core.names import GEOMETRY
from nsproc.project import history, location
from nsproc.project.archive import Archive
from nsproc.project.importing import Target
from nsproc.project.results import Report, StepResult, Version

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Place = str | PathLike[str]
Observer = Callable[[StepResult], None]


class Project:
    """A folder with `project.db` and the trace store.

    A reference is `LINE/NAME` for the newest version, `LINE/NAME@3` or `LINE/NAME@TAG`; surveys, lines and flows
    are `survey:NAME`, `line:NAME` and `flow:NAME`. Whatever changes the project is recorded as a run, and returns a
    `Report`. Errors that a user can put right are `NsprocError`s.

    The methods import their work when called, so that a quick command does not wait for the numerical libraries.
    """

    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    @classmethod
    def create(cls, folder: Place, *, trace_store: Place | None = None) -> Self:
        """Make an empty project. `trace_store` keeps the samples in another folder, such as a shared disk."""
        return cls(location.create(Path(folder), _path(trace_store)))

    @classmethod
    def open(cls, folder: Place | None = None) -> Self:
        """Without a folder: that of NSPROC_PROJECT, else the nearest project at or above the current folder."""
        return cls(location.open_archive(_path(folder)))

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
        return self._archive.folder

    @property
    def trace_store(self) -> Path:
        return self._archive.store.folder

    def set_trace_store(self, folder: Place) -> None:
        """Tell the project where its trace store has been moved to."""
        location.set_trace_store(self._archive, Path(folder))

    # Looking

    def lines(self, survey: str | None = None) -> list[str]:
        return self._archive.lines(survey)

    def ls(self, line: str | None = None) -> list[Version]:
        """The newest version of everything on a line, or in the project."""
        return self._archive.heads() if line is None else self._archive.line_heads(line)

    def show(self, reference: str) -> Version:
        return self._archive.find(reference)

    def get(self, reference: str) -> Any:
        """A version's content, as a value of `nsproc.core`. Traces come as a stream, with the newest geometry."""
        version = self._archive.find(reference)
        return self._archive.located_stream(version) if version.kind == "traces" else self._archive.load(version)

    def made_by(self, reference: str) -> tuple[history.Run, history.Step]:
        """The run that made a version, and its step: modules, parameters, inputs, files and warnings."""
        version = self._archive.find(reference)
        return history.load_run(self._archive, version.run_id), history.load_step(self._archive, version.step_id)

    def figure(
        self,
        reference: str,
        *,
        records: Sequence[int] = (),
        picks: str | None = None,
        model: str | None = None,
        max_time: float | None = None,
    ) -> "Figure":
        """The picture of a version. Traces get the picks, and picks the model, that were made from them."""
        from nsproc.project.plotting import PlotOptions, figure_of

        return figure_of(self._archive, reference, PlotOptions(tuple(records), picks, model, max_time))

    def plot(self, reference: str, file: Place, **options: Any) -> None:
        """Save `figure(reference, **options)` as PNG, SVG or PDF."""
        from nsproc.project.plotting import save_figure

        save_figure(self.figure(reference, **options), Path(file))

    # Importing

    def import_traces(
        self,
        files: Place | Iterable[Place],
        *,
        line: str,
        survey: str | None = None,
        name: str = "raw",
        start_time: float | None = None,
        interval: float | None = None,
        first_record: int | None = None,
        append: bool = False,
        message: str | None = None,
    ) -> Report:
        """Import SEG-Y, SU or SEG-2 files with their geometry. `start_time` and `interval` (s) override the files'."""
        from nsproc.project.import_traces import import_traces

        paths = [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
        target = Target(line, name, survey, message)
        return import_traces(
            self._archive,
            paths,
            target,
            start_time=start_time,
            interval=interval,
            first_record=first_record,
            append=append,
        )

    def import_geometry(
        self,
        *,
        line: str,
        survey: str | None = None,
        sources: Place | None = None,
        receivers: Place | None = None,
        relations: Place | None = None,
        topography: Place | None = None,
        message: str | None = None,
    ) -> Report:
        from nsproc.project.import_tables import import_geometry

        given = {"sources": sources, "receivers": receivers, "relations": relations, "topography": topography}
        paths = {role: Path(file) for role, file in given.items() if file is not None}
        return import_geometry(self._archive, Target(line, GEOMETRY, survey, message), paths)

    def import_picks(
        self,
        file: Place,
        *,
        line: str,
        survey: str | None = None,
        name: str | None = None,
        wave: Wave | None = None,
        append: bool = False,
        message: str | None = None,
    ) -> Report:
        """Import picks from CSV or .sgt, by default as `picks` or `s-picks`."""
        from nsproc.project.import_tables import import_picks

        target = Target(line, "picks" if name is None else name, survey, message)
        return import_picks(self._archive, Path(file), target, wave=wave, append=append, named=name is not None)

    def import_model(
        self, file: Place, *, line: str, name: str, survey: str | None = None, message: str | None = None
    ) -> Report:
        from nsproc.project.import_tables import import_result

        return import_result(self._archive, "model", Path(file), Target(line, name, survey, message))

    def import_statics(
        self, file: Place, *, line: str, name: str, survey: str | None = None, message: str | None = None
    ) -> Report:
        from nsproc.project.import_tables import import_result

        return import_result(self._archive, "statics", Path(file), Target(line, name, survey, message))

    # Running

    def run(
        self,
        *flows: Place,
        line: str | Sequence[str] = (),
        survey: str | None = None,
        settings: Mapping[str, Any] | None = None,
        message: str | None = None,
        dry_run: bool = False,
        force: bool = False,
        on_step: Observer | None = None,
        **parameters: Any,
    ) -> Report:
        """Run flows, by name or file, on lines or on a survey. Steps whose inputs have not changed are skipped.

        Keywords set the flows' parameters; `settings` also takes the names FLOW.NAME and MODULE.NAME.
        If some lines fail, the others are finished before `RunFailedError` is raised.
        """
        from nsproc.project.running import run_flows

        return run_flows(
            self._archive,
            [flow if isinstance(flow, str) else Path(flow) for flow in flows],
            lines=[line] if isinstance(line, str) else line,
            survey=survey,
            settings={**(settings or {}), **parameters},
            message=message,
            dry_run=dry_run,
            force=force,
            observer=on_step,
        )

    # Exporting

    def export_segy(
        self,
        traces: str,
        file: Place,
        *,
        statics: str | None = None,
        receiver_statics: str | None = None,
        apply: bool = False,
        time_scalar: int | None = None,
        convention: Literal["seg", "su"] = "seg",
        force: bool = False,
    ) -> Report:
        """Write traces, with statics in their headers; `apply` shifts the samples too."""
        from nsproc.project.export_segy import StaticsWords, export_segy

        words = StaticsWords(apply, time_scalar, convention)
        return export_segy(
            self._archive,
            traces,
            Path(file),
            statics=statics,
            receiver_statics=receiver_statics,
            words=words,
            force=force,
        )

    def export_headers(
        self,
        statics: str,
        file: Place,
        *,
        output: Place | None = None,
        receiver_statics: str | None = None,
        time_scalar: int | None = None,
        convention: Literal["seg", "su"] = "seg",
        force: bool = False,
    ) -> Report:
        """Write statics into the headers of an existing SEG-Y file, or of a copy of it at `output`."""
        from nsproc.project.export_segy import StaticsWords, export_headers

        words, copy = StaticsWords(False, time_scalar, convention), _path(output)
        return export_headers(
            self._archive, statics, Path(file), receiver_statics=receiver_statics, words=words, output=copy, force=force
        )

    def export_picks(self, picks: str, file: Place, *, model: str | None = None, force: bool = False) -> Report:
        """Write picks as CSV or .sgt, by the file's extension; with `model`, its times too."""
        return self._export_table("picks", picks, file, model, force)

    def export_model(self, model: str, file: Place, *, force: bool = False) -> Report:
        return self._export_table("model", model, file, None, force)

    def export_statics(self, statics: str, file: Place, *, force: bool = False) -> Report:
        return self._export_table("statics", statics, file, None, force)

    def _export_table(self, kind: str, reference: str, file: Place, model: str | None, force: bool) -> Report:
        from nsproc.project.exporting import export_table

        return export_table(self._archive, kind, reference, Path(file), model=model, force=force)


def _path(place: Place | None) -> Path | None:
    return None if place is None else Path(place)
