"""The limits that a user can put on any measurement of dispersion on a spread."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class DispersionLimits:
    """In SI units; one that is None comes from the data. `end` is that of the time window."""

    min_frequency: float | None = None
    max_frequency: float | None = None
    min_velocity: float | None = None
    max_velocity: float | None = None
    min_offset: float | None = None
    max_offset: float | None = None
    end: float | None = None
