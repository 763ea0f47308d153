"""Named figures, such as `datum_m`, in words."""

from typing import Any

_UNITS = {"_m_s": "m/s", "_ms": "ms", "_m": "m", "_hz": "Hz", "_percent": "%"}


def labelled(name: str, value: Any) -> tuple[str, str]:
    """An entry of a summary as a label and a value with its unit."""
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    if isinstance(value, dict):
        text = " to ".join(dict.fromkeys(map(_number, value.values())))
    else:
        text = " / ".join(map(_number, value)) if isinstance(value, list) else _number(value)
    return name.removesuffix(suffix).replace("_", " "), f"{text} {_UNITS.get(suffix, '')}".rstrip()


def _number(value: Any) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:.10g}" if isinstance(value, float) else str(value)
