"""What a user may say about a trace file that the file does not say, or says wrongly."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from nsproc.core.errors import UsageError


@dataclass(frozen=True, kw_only=True)
class TraceOptions:
    """The keywords of `read_traces`, `open_traces` and `Project.import_traces`, and the options of `import traces`."""

    start_time: float | None = None  # s, of the first sample after the shot
    interval: float | None = None  # s
    sample_rate: float | None = None  # Hz, in place of `interval`
    # In a text matrix column n, from 0, lies `first_offset` + n × `spacing` metres from the source.
    spacing: float | None = None
    first_offset: float | None = None
    first_position: float | None = None  # m along the line, of the first column
    # For SEG-Y and SU.
    header_map: str | Mapping[str, int | str] = ""  # such as "receiver_x=181,receiver_y=185:f4"
    sample_format: str | None = None  # "ibm" or "ieee", in place of the binary header's
    whole_traces: bool = False  # read a file that is cut off, without its last trace
    crs: str | None = None  # the map that longitudes and latitudes are projected to

    def __post_init__(self) -> None:
        if self.sample_format not in (None, "ibm", "ieee"):
            raise UsageError(f'--sample-format is ibm or ieee, not "{self.sample_format}".')
        if self.sample_rate is not None:
            if self.interval is not None:
                raise UsageError("Give --sample-rate or --interval, not both.")
            if not 1 <= self.sample_rate < math.inf:
                raise UsageError(f"--sample-rate is in samples a second, such as 1000, not {self.sample_rate:g}.")
        if self.start_time is not None and not math.isfinite(self.start_time):
            raise UsageError(f"--start-time must be a number of seconds, such as -0.2, not {self.start_time}.")
        if self.interval is not None and not 0 < self.interval < math.inf:
            raise UsageError(f"The sample interval must be a positive number of seconds, not {self.interval}.")

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    @classmethod
    def of(cls, **options: Any) -> Self:
        if unknown := sorted(options.keys() - cls.names()):
            raise UsageError(f'Trace files have no option "{unknown[0]}". They have {", ".join(cls.names())}.')
        return cls(**options)

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """From the arguments of a function that spells all the options out."""
        return cls(**{name: arguments[name] for name in cls.names()})

    @property
    def given(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        return {field.name: value for field in fields(self) if (value := getattr(self, field.name)) != field.default}

    @property
    def sample_interval(self) -> float | None:
        """In seconds, whichever way it was given."""
        return self.interval if self.sample_rate is None else 1 / self.sample_rate
