"""What a comparison gives, and the wording that all comparisons share."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nsproc.core.columns import Array


@dataclass(frozen=True)
class Change:
    """Sentences for people, and figures for JSON with units in their names. A change is new minus old."""

    lines: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Spread:
    """The size of some changes. `largest` keeps its sign, and `row` is where it is."""

    mean: float
    rms: float
    largest: float
    row: int

    @classmethod
    def of(cls, changes: Array) -> "Spread | None":
        """Of the changes that are known; None if there are none."""
        rows = np.flatnonzero(np.isfinite(changes))
        if len(rows) == 0:
            return None
        known = changes[rows]
        row = int(rows[np.abs(known).argmax()])
        return cls(float(known.mean()), float(np.sqrt(np.mean(known**2))), float(changes[row]), row)

    def text(self, unit: str) -> str:
        mean, rms, largest = amount(self.mean, "+"), amount(self.rms), amount(self.largest, "+")
        return f"mean {mean} {unit}, RMS {rms} {unit}, largest {largest} {unit}"

    def figures(self, unit: str) -> dict[str, Any]:
        return {f"{name}_{unit}": figure(getattr(self, name)) for name in ("mean", "rms", "largest")}


def amount(value: float, sign: str = "") -> str:
    """Two decimals, or two significant figures of a value that they would hide."""
    return "0" if value == 0 else format(value, sign + (".2f" if abs(value) >= 0.1 else ".2g"))


def figure(value: float) -> float | None:
    """Ten significant figures however small it is, and None for NaN, which JSON lacks."""
    return float(f"{value:.10g}") + 0.0 if np.isfinite(value) else None


def differs(old: Array, new: Array) -> Array:
    """Element by element. Two unknown values do not differ."""
    return np.asarray((old != new) & ((old == old) | (new == new)))


def shown(value: Any) -> str:
    """A parameter's value, to its last digit."""
    if value is None or value != value:
        return "none"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def changed_entries(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The old and the new value under each name where they differ; None stands for a missing one."""
    return {name: [old.get(name), new.get(name)] for name in {**old, **new} if old.get(name) != new.get(name)}


def from_to(old: Any, new: Any, unit: str = "") -> str:
    return f"from {shown(old)} to {shown(new)} {unit if shown(new) != 'none' else ''}".rstrip()
