"""The logs that nsproc understands, under the names that tables and LAS files give them."""

from collections.abc import Callable, Mapping

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import FormatError
from nsproc.core.notes import counted, warn
from nsproc.core.wells import ELASTIC_UNITS, Log
from nsproc.formats.tables.columns import Column

ELASTIC_COLUMNS = (
    Column("vp", "velocity", ("p velocity", "p wave velocity", "velp", "pvel")),
    Column("vs", "velocity", ("s velocity", "s wave velocity", "shear velocity", "vels", "svel")),
    Column("p_slowness", "slowness", ("dt", "dtc", "dtco", "dtp", "dt4p", "ac", "sonic", "slowness")),
    Column("s_slowness", "slowness", ("dts", "dtsm", "dtsh", "dt4s", "shear slowness")),
    Column("density", "density", ("rhob", "rhoz", "rho", "den", "dens", "zden", "bulk density")),
)
NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0)  # what loggers write for no value

# Wide enough for any ground, and narrow enough to tell a value in the wrong unit.
_PLAUSIBLE = {"vp": (10.0, 10_000.0), "vs": (10.0, 10_000.0), "density": (100.0, 10_000.0)}
_EXAMPLES = {"velocity": "km/s", "slowness": "us/ft", "density": "g/cm3"}


def elastic_logs(curves: Mapping[str, Array], place: Callable[[int], str]) -> list[Log]:
    """Vp, Vs and density from `curves` in SI, by their names in `ELASTIC_COLUMNS`. `place` names a sample's row.

    A velocity wins over a slowness. Values of zero or less stand for none, whatever unit they were in.
    """
    logs: dict[str, Log] = {}
    for column in ELASTIC_COLUMNS:
        name = f"v{column.name[0]}" if column.kind == "slowness" else column.name
        if name in logs or column.name not in curves or not (curves[column.name] > 0).any():
            continue
        values = np.where(curves[column.name] > 0, curves[column.name], np.nan)
        values = 1 / values if column.kind == "slowness" else values
        wrong = (values < _PLAUSIBLE[name][0]) | (values > _PLAUSIBLE[name][1])
        if wrong.any():
            fact = f"{place(int(wrong.argmax()))}: {column.name} gives {values[wrong][0]:.3g} {ELASTIC_UNITS[name]}"
            if 2 * wrong.sum() >= np.isfinite(values).sum():
                raise FormatError(
                    f"{fact}, which no ground has. Give the log's unit, such as {_EXAMPLES[column.kind]}."
                )
            warn(f"{fact}, which no ground has. {counted(int(wrong.sum()), 'such value')} left out; check the log.")
        logs[name] = Log(name, ELASTIC_UNITS[name], np.where(wrong, np.nan, values))
    return [logs[name] for name in ELASTIC_UNITS if name in logs]
