"""Finding and keeping flows."""

from nsproc.project.interface.base import Part
from nsproc.project.results import Report


class Flows(Part):
    def flows(self) -> list[str]:
        """The names of the ready flows, then of the project's own as flow:NAME."""
        from nsproc.project.runner.stored_flows import flow_names

        return flow_names(self._archive)

    def save_flow(self, text: str, *, after: int | None = None, message: str | None = None) -> Report:
        """Store a flow's YAML as a version of flow:NAME.

        `after` is the number of the version that was edited, or 0 for a new flow: a newer one is then not overtaken.
        """
        from nsproc.project.runner.stored_flows import save_flow

        return save_flow(self._archive, text, after, message)
