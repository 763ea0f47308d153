"""Marking and restoring versions, and keeping the project sound."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nsproc.project.interface.base import Part, Place, several
from nsproc.project.results import Report, Version
from nsproc.project.upkeep import versioning

if TYPE_CHECKING:
    from nsproc.project.exports.identification import FileStatics
    from nsproc.project.upkeep.collection import Collection
    from nsproc.project.upkeep.verification import Verification


class Upkeep(Part):
    def tag(self, reference: str, name: str, *, force: bool = False) -> Version:
        """Name a version, for use as LINE/NAME@TAG. Only `force` takes a tag from another version."""
        return versioning.tag(self._archive, reference, name, force=force)

    def untag(self, reference: str, name: str) -> Version:
        """Remove a tag from an entity, and return the version that had it."""
        return versioning.untag(self._archive, reference, name)

    def revert(self, reference: str, *, message: str | None = None) -> Report:
        """Make a new version with the content of the one named; without @, of the one before the newest."""
        return versioning.revert(self._archive, reference, message)

    def set_survey(
        self,
        name: str,
        *,
        datum: float | None = None,
        p_replacement_velocity: float | None = None,
        s_replacement_velocity: float | None = None,
        message: str | None = None,
    ) -> Report:
        """Change what a survey remembers. Statics that took those values from it become stale."""
        given = {
            "datum": datum,
            "p_replacement_velocity": p_replacement_velocity,
            "s_replacement_velocity": s_replacement_velocity,
        }
        values = {setting: float(value) for setting, value in given.items() if value is not None}
        return versioning.set_survey(self._archive, name, values, message)

    def set_line(
        self,
        name: str,
        *,
        survey: str | None = None,
        overrides: Mapping[str, Any] | None = None,
        unset: str | Sequence[str] = (),
        message: str | None = None,
    ) -> Report:
        """Move a line to another survey, or give it flow parameters of its own, named as in `run`'s `settings`."""
        from nsproc.project.runner.stored_flows import checked_overrides

        own = checked_overrides(self._archive, overrides or {})
        return versioning.set_line(self._archive, name, survey, own, several(unset), message)

    def verify(self) -> "Verification":
        """Check the database, every version's hash and every chunk of samples."""
        from nsproc.project.upkeep.verification import verify_project

        return verify_project(self._archive)

    def verify_segy(self, file: Place) -> "FileStatics":
        """Which solution a file's static words hold, or on which traces they differ from it."""
        from nsproc.project.exports.identification import identify

        return identify(self._archive, Path(file))

    def gc(self, *, drop: str | Sequence[str] = (), dry_run: bool = False) -> "Collection":
        """Remove debris from the trace store, and the samples of the old trace versions in `drop`."""
        from nsproc.project.upkeep.collection import collect, plan_collection

        return (plan_collection if dry_run else collect)(self._archive, several(drop))

    def backup(self, file: Place, *, force: bool = False) -> None:
        """Write the project, as it is at one instant, to a zip file."""
        from nsproc.project.upkeep.backups import back_up

        back_up(self._archive, Path(file), force)
