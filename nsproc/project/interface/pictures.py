"""Drawing versions."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nsproc.project.interface.base import Part, Place, several

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Pictures(Part):
    def figure(
        self,
        reference: str,
        *,
        view: str | None = None,
        records: Sequence[int] = (),
        picks: str | None = None,
        model: str | None = None,
        beside: str | Sequence[str] = (),
        max_time: float | None = None,
        velocity: float | None = None,
        positions: Sequence[float] = (),
        frequencies: Sequence[float] = (),
        vp_vs: float | None = None,
    ) -> "Figure":
        """A picture of a version. Traces get the picks, and picks and curves the model, that were made from them."""
        from nsproc.project.plotting import figure_of
        from nsproc.project.views.scene import Scene

        scene = Scene(
            self._archive,
            self._archive.find(reference),
            records=tuple(records),
            picks_name=picks,
            model_name=model,
            beside=tuple(several(beside)),
            max_time=max_time,
            velocity=velocity,
            positions=tuple(positions),
            frequencies=tuple(frequencies),
            vp_vs=vp_vs,
        )
        return figure_of(scene, view)

    def plot(self, reference: str, file: Place, **options: Any) -> None:
        """Save `figure(reference, **options)` as PNG, SVG or PDF."""
        from nsproc.project.plotting import save_figure

        save_figure(self.figure(reference, **options), Path(file))

    def views(self, reference: str) -> list[str]:
        """The names that `figure` takes as `view` for this kind of version. Some need more, such as picks."""
        from nsproc.project.plotting import views_of

        return list(views_of(self._archive.find(reference)))
