"""What there is to draw of a version, for those who draw it themselves."""

from typing import TYPE_CHECKING

from nsproc.project.interface.base import Part
from nsproc.project.results import Version

if TYPE_CHECKING:
    from nsproc.core.curves import CurvePoints


class Pictures(Part):
    def views(self, reference: str) -> list[str]:
        """The names that `figure` takes as `view` for this kind of version. Some need more, such as picks."""
        from nsproc.project.plotting import views_of

        return list(views_of(self._archive.find(reference)))

    def fitted_models(self, curves: str) -> list[Version]:
        """The line's models that were made from any version of these curves, newest first."""
        from nsproc.project.history import load_step

        named = self._archive.find(curves, "curves")
        return [
            head
            for head in self._archive.line_heads(str(named.line))[::-1]
            if head.kind == "model"
            and any(item.version.path == named.path for item in load_step(self._archive, head.recipe_id).inputs)
        ]

    def modelled_curves(self, curves: str, model: str, position: float) -> "CurvePoints":
        """The modes of the model's profile nearest to `position`, for the waves and the band that were picked."""
        from nsproc.project.views.surface_waves import modelled_near

        value = self._archive.load(self._archive.find(curves, "curves"))
        return modelled_near(self._archive, self._archive.find(model, "model"), value, position)
