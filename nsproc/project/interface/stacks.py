"""Sorted gathers, and stacks to judge statics by."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from nsproc.core.errors import UsageError
from nsproc.project.interface.base import Part, Place
from nsproc.project.results import Observer

if TYPE_CHECKING:
    from nsproc.project.gathers import Gathers
    from nsproc.project.runner.stack_comparison import StackComparison


class Stacks(Part):
    def gathers(
        self, reference: str, *, by: Literal["cmp", "receiver", "offset"] = "cmp", vp_vs: float | None = None
    ) -> "Gathers":
        """Traces in another order, to loop over or to index. With `vp_vs`, the bins are of conversion points."""
        from nsproc.project.gathers import Gathers

        return Gathers(self._archive, self._archive.find(reference, "traces"), by, vp_vs)

    def compare_statics(
        self,
        *solutions: str,
        line: str,
        file: Place | None = None,
        traces: str = "raw",
        velocities: str | None = None,
        vp_vs: float | None = None,
        settings: Mapping[str, Any] | None = None,
        max_time: float | None = None,
        message: str | None = None,
        on_step: Observer | None = None,
    ) -> "StackComparison":
        """Stack the line with each solution and, with a `file`, draw the stacks side by side.

        A solution is a name, `none`, or names joined by +: P statics, S statics for the receivers, a residual part.
        Each stack gets velocities picked for it, unless `velocities` are named. `settings` go to all the stacks.
        """
        from nsproc.plots.stacks import MOST_SECTIONS
        from nsproc.project.plotting import require_picture_file, save_figure
        from nsproc.project.runner.stack_comparison import compare_statics
        from nsproc.project.views.stacks import side_by_side

        if not 1 <= len(set(solutions)) <= MOST_SECTIONS:
            raise UsageError(f"Name 1 to {MOST_SECTIONS} static solutions, such as `none statics`.")
        if file is not None:
            require_picture_file(Path(file))
        found = compare_statics(
            self._archive,
            line,
            solutions,
            traces=traces,
            velocities=velocities,
            vp_vs=vp_vs,
            settings=settings or {},
            message=message,
            observer=on_step,
        )
        if file is not None:
            save_figure(side_by_side(self._archive, found.stacks, f"Statics of line {line}", max_time), Path(file))
        return found
