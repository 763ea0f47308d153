"""The versioned content of surveys, lines and flows."""

from dataclasses import dataclass, field
from typing import Any

DEFAULT_SURVEY = "default"


@dataclass(frozen=True)
class SurveySettings:
    """What a flow uses when it is given no value. None until a flow first needs it."""

    datum: float | None = None
    p_replacement_velocity: float | None = None
    s_replacement_velocity: float | None = None


@dataclass(frozen=True)
class LineSettings:
    survey: str
    overrides: dict[str, Any] = field(default_factory=dict)  # flow parameters, named as for --set


@dataclass(frozen=True)
class FlowText:
    text: str
