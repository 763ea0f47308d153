"""What only the workbench asks of a project. None of it is promised."""

from typing import TYPE_CHECKING

from nsproc.project.history import load_step
from nsproc.project.interface.base import Part
from nsproc.project.results import Version

if TYPE_CHECKING:
    from nsproc.core.curves import CurvePoints
    from nsproc.flows.flow_file import Flow


class ForWorkbench(Part):
    def _origin(self, version: Version) -> Version:
        """The version as it was computed or imported, before any edits and reverts that led to this one."""
        return self._archive.origin(version)

    def _flow(self, name: str) -> "Flow":
        """A ready or stored flow, which `run` takes. Unlike there, the name is never taken for a file's."""
        from nsproc.project.runner.stored_flows import named_flow

        return named_flow(self._archive, name)

    def _fitted_models(self, curves: str) -> list[Version]:
        """The line's models that were made from any version of these curves, newest first."""
        named = self._archive.find(curves, "curves")
        return [
            head
            for head in self._archive.line_heads(str(named.line))[::-1]
            if head.kind == "model"
            and any(item.version.path == named.path for item in load_step(self._archive, head.recipe_id).inputs)
        ]

    def _modelled_curves(self, curves: str, model: str, position: float) -> "CurvePoints":
        """The modes of the model's profile nearest to `position`, for the waves and the band that were picked."""
        from nsproc.project.views.surface_waves import modelled_near

        value = self._archive.load(self._archive.find(curves, "curves"))
        return modelled_near(self._archive, self._archive.find(model, "model"), value, position)
