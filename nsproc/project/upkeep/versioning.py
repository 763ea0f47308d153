"""Tags, reverts, and the settings of surveys and lines."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy import delete
from sqlalchemy.orm import Session

from nsproc.core import notes
from nsproc.core.errors import NsprocError, UsageError
from nsproc.core.names import checked_name
from nsproc.models import catalog
from nsproc.project.archive import Archive, is_version_number
from nsproc.project.kinds import kind_of
from nsproc.project.recording import Input, Provenance, operation, recording
from nsproc.project.results import Report, StepResult, Version
from nsproc.project.settings import LineSettings, SurveySettings


def tag(archive: Archive, reference: str, name: str, *, force: bool) -> Version:
    version = archive.find(reference)
    with _tagging(archive, "tag", version, name) as (session, key):
        if (held := session.get(catalog.Tag, key)) and held.version_id != version.id and not force:
            tagged = archive.find(f"{version.path}@{name}")
            raise NsprocError(f'"{name}" is the tag of {tagged.ref}. Choose another, or move it with --force.')
        archive.require_samples(version)
        session.merge(catalog.Tag(**key, version_id=version.id))
    return version


def untag(archive: Archive, reference: str, name: str) -> Version:
    version = archive.find(f"{archive.find(reference).path}@{name}")
    with _tagging(archive, "untag", version, name) as (session, key):
        session.execute(delete(catalog.Tag).filter_by(**key))
    return version


@contextmanager
def _tagging(archive: Archive, action: str, version: Version, name: str) -> Iterator[tuple[Session, dict[str, Any]]]:
    """Record a change of a tag. Yields its transaction, and the key of the tag's row."""
    if is_version_number(checked_name(name, "a tag")):
        raise UsageError(f'"{name}" would be taken for a version number. Put a letter in the tag, as in "v{name}".')
    with (
        recording(archive, action, version.ref, line=version.line, parameters={"tag": name}) as run,
        run.saving() as session,
    ):
        yield session, {"entity_id": session.get_one(catalog.Version, version.id).entity_id, "name": name}


def revert(archive: Archive, reference: str, message: str | None) -> Report:
    """A new version with an old one's content. Without @, that is the version before the newest."""
    version = archive.find(reference)
    if "@" not in reference:
        if version.number == 1:
            raise NsprocError(f"{version.path} has only one version, and so nothing to go back to.")
        version = archive.find(f"{version.path}@{version.number - 1}")
    value = archive.load(version)
    with recording(archive, "revert", version.ref, line=version.line, message=message) as run, run.saving():
        archive.require_samples(version)
        head = archive.find(version.path)
        if (head.hash, head.recipe_id) == (version.hash, version.recipe_id):
            return Report([StepResult("revert", "unchanged", (head.path,), (head,))])
        notes.inform(f"The content of {version.ref}.")
        provenance = Provenance(operation("revert"), inputs=[Input("restored", version)], recipe_id=version.recipe_id)
        own = kind_of(value).summary(value)
        measured = {k: v for k, v in version.summary.items() if v != own.get(k) and isinstance(v, int | float)}
        run.remarks.measures = {k: float(v) for k, v in measured.items()}
        return Report([run.save(provenance, {version.path: value})])


def set_survey(archive: Archive, name: str, values: Mapping[str, float], message: str | None) -> Report:
    for setting, value in values.items():
        if not np.isfinite(value) or (setting != "datum" and value <= 0):
            raise UsageError(f"{value:g} cannot be a {setting.replace('_', ' ')}. Give it in m or m/s.")
    path = f"survey:{checked_name(name, 'a survey')}"
    with recording(archive, "set", path, message=message, parameters=values) as run, run.saving():
        earlier = archive.load_head(path) or SurveySettings()
        return Report(
            [run.save_if_new(Provenance(operation("set survey", **values)), path, replace(earlier, **values))]
        )


def set_line(
    archive: Archive,
    name: str,
    survey: str | None,
    overrides: Mapping[str, Any],
    unset: Collection[str],
    message: str | None,
) -> Report:
    path = archive.find(f"line:{name}").path
    with recording(archive, "set", path, line=name, message=message, parameters=overrides) as run, run.saving():
        earlier: LineSettings = archive.load_head(path)
        if unknown := set(unset) - set(earlier.overrides):
            raise UsageError(f'Line "{name}" does not override {notes.listed(sorted(unknown))}.')
        if survey is not None and archive.head(f"survey:{checked_name(survey, 'a survey')}") is None:
            run.save(Provenance(operation("set survey")), {f"survey:{survey}": SurveySettings()})
        kept = {key: value for key, value in earlier.overrides.items() if key not in unset}
        settings = LineSettings(survey or earlier.survey, kept | dict(overrides))
        return Report([run.save_if_new(Provenance(operation("set line")), path, settings)])
