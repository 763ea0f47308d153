"""Bringing files into a project, and writing them."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import nsproc
from nsproc.core.columns import Array, Wave
from nsproc.core.names import GEOMETRY
from nsproc.project.imports.job import Target
from nsproc.project.interface.base import Part, Place, optional_path
from nsproc.project.results import Report

if TYPE_CHECKING:
    import pandas

    from nsproc.formats import PickWord
    from nsproc.geometry import Spread


class Files(Part):
    """An import of a table also takes `columns` (names for a file without a heading), `sheet` and `encoding`."""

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
        from nsproc.project.imports.traces import import_traces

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
        **table: Any,
    ) -> Report:
        """Import stations from tables or SPS, or lay out a regular `spread`. Degrees are projected to `crs`."""
        from nsproc.project.imports.geometry import import_geometry

        given = {"sources": sources, "receivers": receivers, "relations": relations, "topography": topography}
        paths = {role: Path(file) for role, file in given.items() if file is not None}
        with nsproc.formats.table_options(**table):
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
        word: "PickWord | None" = None,
        message: str | None = None,
        **table: Any,
    ) -> Report:
        """Import picks from a table, .sgt, .vs or a SEG-Y header `word`, by default as `picks` or `s-picks`."""
        from nsproc.project.imports.picks import import_picks

        target = Target(line, "picks" if name is None else name, survey, message)
        with nsproc.formats.table_options(**table):
            return import_picks(
                self._archive, Path(file), target, wave=wave, append=append, named=name is not None, word=word
            )

    def import_model(
        self,
        file: Place,
        *,
        line: str,
        name: str,
        survey: str | None = None,
        message: str | None = None,
        **table: Any,
    ) -> Report:
        from nsproc.project.imports.tables import import_result

        with nsproc.formats.table_options(**table):
            return import_result(self._archive, "model", Path(file), Target(line, name, survey, message))

    def import_curves(
        self,
        file: Place,
        *,
        line: str,
        name: str = "curves",
        survey: str | None = None,
        position: float | None = None,
        message: str | None = None,
        **table: Any,
    ) -> Report:
        """Import dispersion curves. `position` (m) places those of a file without positions."""
        from nsproc.project.imports.curves import import_curves

        target = Target(line, name, survey, message)
        with nsproc.formats.table_options(**table):
            return import_curves(self._archive, Path(file), target, position=position)

    def import_statics(
        self,
        file: Place,
        *,
        line: str,
        name: str,
        survey: str | None = None,
        message: str | None = None,
        **table: Any,
    ) -> Report:
        from nsproc.project.imports.tables import import_result

        with nsproc.formats.table_options(**table):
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
        **table: Any,
    ) -> Report:
        """Import lithology or logs from a table or a .las file. `position`, or `x` and `y`, override the file's."""
        from nsproc.project.imports.wells import import_well

        target = Target(line, name, survey, message)
        with nsproc.formats.table_options(**table):
            return import_well(self._archive, Path(file), target, position=position, x=x, y=y, elevation=elevation)

    def save(self, path: str, value: Any, *, message: str | None = None) -> Report:
        """Store new or changed picks, curves, model, statics, well or geometry as the next version of LINE/NAME.

        With a reference such as L1/curves@3, it is refused if someone has saved a newer version.
        """
        from nsproc.project.imports.values import save_value

        seen = self._archive.find(path) if "@" in path else None
        line, _, name = (seen.path if seen else path).partition("/")
        return save_value(self._archive, value, Target(line, name, None, message), seen)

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
        from nsproc.project.exports.segy import StaticsWords, export_segy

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
        from nsproc.project.exports.segy import StaticsWords, export_headers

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

    def export_picks(
        self,
        picks: str,
        file: Place,
        *,
        model: str | None = None,
        traces: str | None = None,
        word: "PickWord | None" = None,
        force: bool = False,
    ) -> Report:
        """Write a table, with the times of `model`; .sgt; .vs; or .sgy: `traces` with picks in a header `word`."""
        from nsproc.project.exports.picks import export_picks

        return export_picks(self._archive, picks, Path(file), model=model, traces=traces, word=word, force=force)

    def export_model(self, model: str, file: Place, *, quantity: str | None = None, force: bool = False) -> Report:
        """Write a table, Geopsy's .model, or a section as .vtk, .xyz or .sgy, perhaps of one `quantity`."""
        return self._export_table("model", model, file, quantity, force)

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
        from nsproc.project.exports.geometry import export_geometry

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

    def arrays(self, reference: str) -> dict[str, Array]:
        """The columns of a version's CSV export. A geometry gives its stations, and traces give their headers."""
        version = self._archive.find(reference)
        value = self._archive.located_stream(version) if version.kind == "traces" else self._archive.load(version)
        return nsproc.formats.columns_of(value, self._archive.geometry(version.line) if version.line else None)

    def frame(self, reference: str) -> "pandas.DataFrame":
        """`arrays` as a pandas frame."""
        try:
            import pandas
        except ImportError:
            raise nsproc.NsprocError('Frames need pandas: pip install "nsproc[pandas]". Or use `arrays`.') from None
        return pandas.DataFrame(self.arrays(reference))

    def _export_table(self, kind: str, reference: str, file: Place, quantity: str | None, force: bool) -> Report:
        from nsproc.project.exports.tables import export_table

        return export_table(self._archive, kind, reference, Path(file), quantity=quantity, force=force)
