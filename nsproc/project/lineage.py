"""The graph of versions: what each was made from, and what was made from it."""

from dataclasses import dataclass

from sqlalchemy import select

from nsproc.models import catalog
from nsproc.models.runs import Step as StepRow
from nsproc.models.runs import StepInput
from nsproc.project.archive import Archive
from nsproc.project.history import Step, load_steps
from nsproc.project.results import Version


@dataclass(frozen=True)
class Lineage:
    """All that a version was made from, or all that was made from it.

    `versions` and `steps` are by id. `steps` has the step of each version and, downstream, the exports.
    """

    root: Version
    downstream: bool
    versions: dict[int, Version]
    steps: dict[int, Step]

    def neighbours(self, version: Version) -> list[Version]:
        """The next versions away from the root."""
        if not self.downstream:
            return [item.version for item in self.steps[version.step_id].inputs]
        return [other for other in self.versions.values() if _uses(self.steps[other.step_id], version)]

    def exports(self, version: Version) -> list[Step]:
        """The steps that wrote a version to a file."""
        making = {other.step_id for other in self.versions.values()}
        return [step for step in self.steps.values() if step.files and step.id not in making and _uses(step, version)]


def _uses(step: Step, version: Version) -> bool:
    return any(item.version.id == version.id for item in step.inputs)


def upstream(archive: Archive, root: Version) -> Lineage:
    versions = {root.id: root}
    steps: dict[int, Step] = {}
    with archive.reading():
        while found := load_steps(archive, {version.step_id for version in versions.values()} - set(steps)):
            steps |= found
            versions |= {item.version.id: item.version for s in found.values() for item in s.inputs}
    return Lineage(root, False, versions, steps)


def downstream(archive: Archive, root: Version) -> Lineage:
    reached = select(catalog.Version.id).where(catalog.Version.id == root.id).cte(recursive=True)
    made = select(catalog.Version.id).join(StepInput, StepInput.step_id == catalog.Version.step_id)
    ids = select(reached.union(made.join(reached, reached.c.id == StepInput.version_id)).c.id)
    with archive.reading() as session:
        versions = archive.versions(catalog.Version.id.in_(ids))
        users = session.scalars(select(StepRow.id).join(StepInput).where(StepInput.version_id.in_(ids))).all()
        steps = load_steps(archive, [root.step_id, *users])
    return Lineage(root, True, {version.id: version for version in versions}, steps)
