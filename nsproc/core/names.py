"""The rules for names of lines, entities and tags, and help with misspelt ones."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass

from nsproc.core.errors import NsprocError, UsageError
from nsproc.core.limits import NAME_CHARACTERS
from nsproc.core.notes import listed

GEOMETRY = "geometry"  # the name of a line's one geometry
STACKING = "stacking"  # the form of a model that holds stacking velocities, and not the near surface


def checked_name(name: str, what: str) -> str:
    """Any printable text will do, but for the two characters that divide a reference."""
    if (
        not name
        or name != name.strip()
        or len(name) > NAME_CHARACTERS
        or not name.isprintable()
        or set(name) & set("/@")
    ):
        raise UsageError(
            f"{name!r} cannot name {what}. Use 1 to {NAME_CHARACTERS} printable characters, without / or @ "
            "and without spaces at the ends."
        )
    return name


def natural_order(name: object) -> list[int | str]:
    """A sorting key that puts 2 before 10."""
    return [int(part) if place % 2 else part.lower() for place, part in enumerate(re.split(r"([0-9]+)", str(name)))]


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence with the nearest of `known`, or else a list of them."""
    known = sorted(known)
    if close := difflib.get_close_matches(name.lower(), known, n=1):
        return f'Did you mean "{close[0]}"?'
    return f"Choose from: {listed(known, 20)}." if known else "There are none."


@dataclass(frozen=True)
class EntityType:
    kind: str
    wave: str | None = None
    form: str | None = None

    def __str__(self) -> str:
        what = "stacking velocities" if self.form == STACKING else self.kind
        return f"{self.wave.upper()} {what}" if self.wave else what


def refuse_other_form(user: str, path: str, held: EntityType, form: str | None) -> None:
    """Stacking velocities and a model of the near surface cannot stand in for each other."""
    if held.form != form:
        needed, found = ("stacking velocities", "a near-surface model")[:: 1 if form == STACKING else -1]
        raise NsprocError(f"{user} needs {needed}, but {path} holds {found}. `nsproc ls` shows what there is.")


def refuse_change_of_type(path: str, held: EntityType | None, new: EntityType) -> None:
    """A name keeps its kind, wave and form."""
    if path.endswith(f"/{GEOMETRY}") and new.kind != GEOMETRY:
        raise NsprocError(f"{path} is kept for the line's geometry. Store the {new} under another name.")
    if held is not None and held != new:
        raise NsprocError(f"{path} holds {held} and cannot take {new}. Store the result under another name.")
