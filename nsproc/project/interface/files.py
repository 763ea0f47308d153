"""Bringing files into a project, and writing them."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from nsproc.core.columns import Wave
from nsproc.core.names import GEOMETRY
from nsproc.project.importing import Target
from nsproc.project.interface.base import Part, Place, optional_path
from nsproc.project.results import Report

if TYPE_CHECKING:
    from nsproc.geometry import Spread


class Files(Part):
    def import_traces(
        self,
        files: Place | Iterable[Place],
        *,
        line: str,
        survey: str | None = None,
        name: str = "raw",
        first_record: int | None = None,
        append: bool = False,
        message: str | None = None,
        **options: Any,
    ) -> Report:
        """Import trace files with their geometry. `options`, such as `start_time`, are in `formats.TraceOptions`."""
        from nsproc.formats import TraceOptions
        from nsproc.project.import_traces import import_traces

        paths = [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
        target = Target(line, name, survey, message)
        given = TraceOptions.of(**options)
        return import_traces(self._archive, paths, target, given, first_record=first_record, append=append)

    def import_geometry(
        self,
        *,
        line: str,
        survey: str | None = None,
        sources: Place | None = None,
        receivers: Place | None = None,
        relations: Place | None = None,
        topography: Place | None = None,
        crs: str | None = None,
        spread: "Spread | None" = None,
        message: str | None = None,
    ) -> Report:
        """Import stations from tables or SPS, or lay out a regular `spread`. Degrees are projected to `crs`."""
        from nsproc.project.import_geometry import import_geometry

        given = {"sources": sources, "receivers": receivers, "relations": relations, "topography": topography}
        paths = {role: Path(file) for role, file in given.items() if file is not None}
        return import_geometry(self._archive, Target(line, GEOMETRY, survey, message), paths, spread, crs)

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

    def import_curves(
        self,
        file: Place,
        *,
        line: str,
        name: str = "curves",
        survey: str | None = None,
        columns: str | Sequence[str] = (),
        position: float | None = None,
        message: str | None = None,
    ) -> Report:
        """Import dispersion curves. `columns` names those of a file without a heading; `position` (m) places them."""
        from nsproc.project.import_curves import import_curves

        names = columns.split(",") if isinstance(columns, str) else columns
        target = Target(line, name, survey, message)
        return import_curves(self._archive, Path(file), target, columns=names, position=position)

    def import_statics(
        self, file: Place, *, line: str, name: str, survey: str | None = None, message: str | None = None
    ) -> Report:
        from nsproc.project.import_tables import import_result

        return import_result(self._archive, "statics", Path(file), Target(line, name, survey, message))

    def import_well(
        self,
        file: Place,
        *,
        line: str,
        name: str,
        position: float | None = None,
        x: float | None = None,
        y: float | None = None,
        elevation: float | None = None,
        survey: str | None = None,
        message: str | None = None,
    ) -> Report:
        """Import lithology or logs from a table or a .las file. `position`, or `x` and `y`, override the file's."""
        from nsproc.project.import_wells import import_well

        target = Target(line, name, survey, message)
        return import_well(self._archive, Path(file), target, position=position, x=x, y=y, elevation=elevation)

    def save(self, path: str, value: Any, *, message: str | None = None) -> Report:
        """Store new or changed picks, curves, model, statics, well or geometry as the next version of LINE/NAME."""
        from nsproc.project.import_tables import save_value

        line, _, name = path.partition("/")
        return save_value(self._archive, value, Target(line, name, None, message))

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
        sort: Literal["cmp", "receiver", "offset"] | None = None,
        vp_vs: float | None = None,
        force: bool = False,
    ) -> Report:
        """Write traces, with statics in their headers; `apply` shifts the samples too. `sort` is as for `gathers`."""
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
            sort=sort,
            vp_vs=vp_vs,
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
        header_map: str | None = None,
        force: bool = False,
    ) -> Report:
        """Write statics into the headers of an existing SEG-Y file, or of a copy of it at `output`."""
        from nsproc.project.export_segy import StaticsWords, export_headers

        words, copy = StaticsWords(False, time_scalar, convention), optional_path(output)
        return export_headers(
            self._archive,
            statics,
            Path(file),
            receiver_statics=receiver_statics,
            words=words,
            output=copy,
            force=force,
            header_map=header_map,
        )

    def export_picks(self, picks: str, file: Place, *, model: str | None = None, force: bool = False) -> Report:
        """Write picks as CSV or .sgt, by the file's extension; with `model`, its times too."""
        return self._export_table("picks", picks, file, model, force)

    def export_model(self, model: str, file: Place, *, force: bool = False) -> Report:
        return self._export_table("model", model, file, None, force)

    def export_curves(self, curves: str, file: Place, *, force: bool = False) -> Report:
        return self._export_table("curves", curves, file, None, force)

    def export_geometry(
        self,
        geometry: str,
        file: Place,
        *,
        statics: str | None = None,
        revision: Literal["0", "2.1"] | None = None,
        force: bool = False,
    ) -> Report:
        """Write L.sps, L.rps and L.xps for a `file` L.sps; L-sources.csv and so on for L.csv."""
        from nsproc.project.export_geometry import export_geometry

        return export_geometry(self._archive, geometry, Path(file), statics=statics, revision=revision, force=force)

    def export_statics(self, statics: str, file: Place, *, force: bool = False) -> Report:
        """Write a table, or for a .sps file the line's SPS files with these statics."""
        from nsproc.formats import names_sps

        if names_sps(Path(file)):
            line = self._archive.find(statics, "statics").line
            return self.export_geometry(f"{line}/{GEOMETRY}", file, statics=statics, force=force)
        return self._export_table("statics", statics, file, None, force)

    def export_well(self, well: str, file: Place, *, force: bool = False) -> Report:
        return self._export_table("well", well, file, None, force)

    def _export_table(self, kind: str, reference: str, file: Place, model: str | None, force: bool) -> Report:
        from nsproc.project.exporting import export_table

        return export_table(self._archive, kind, reference, Path(file), model=model, force=force)
