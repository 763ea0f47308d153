"""The columns that several kinds of table share, and their checks."""

import numpy as np

from nsproc.core.columns import Array, Wave
from nsproc.formats.tables.columns import Column
from nsproc.formats.tables.table import Table

RECORD = Column("record", "integer", ("ffid", "field record", "fldr", "rec", "file", "shot record"))
CHANNEL = Column("channel", "integer", ("chan", "ch", "tracf", "trace"))
POSITION = Column("position", "length", ("chainage", "distance", "dist", "pos", "profile distance"))
X = Column("x", "length", ("easting", "east", "e", "x coordinate", "x coord", "utm x", "utm e", "utm easting"))
Y = Column("y", "length", ("northing", "north", "n", "y coordinate", "y coord", "utm y", "utm n", "utm northing"))
ELEVATION = Column(
    "elevation", "length", ("elev", "z", "surface elevation", "altitude", "height", "alt", "h", "topography", "topo")
)
STATION = Column(
    "station",
    aliases=(
        *("stn", "sta", "point", "peg", "source station", "receiver station", "shot point", "sp", "source", "shot"),
        *("receiver", "geophone", "id", "number", "no", "nr", "name"),
    ),
    required=True,
)
LINE = Column("line", "text", ("line name", "source line", "receiver line"))
INDEX = Column("index", "integer", ("point index",))
DEPTH = Column("depth", "length", ("source depth", "shot depth", "hole depth", "charge depth"))
UPHOLE = Column("uphole", "time", ("uphole time", "tuh", "uht"))

WAVE = Column("wave", "text", ("wave type", "phase"))
_WAVES = {"p": "p", "s": "s", "sh": "s", "sv": "s", "p-wave": "p", "s-wave": "s"}

PROPERTIES = (
    Column("vp", "velocity", ("p velocity", "p wave velocity")),
    Column("vs", "velocity", ("s velocity", "s wave velocity")),
    Column("density", "density", ("rho",)),
)
_SMALLEST = 10.0  # a velocity or density below this is in km/s or g/cm³, or a mistake


def line_names(table: Table, name: str) -> Array:
    """A column of line names, in which 100.0 is the line 100."""
    names, inverse = np.unique(table.get(name, ""), return_inverse=True)
    parts = [str(name).partition(".") for name in names]
    return np.array([a if a.isdigit() and not c.strip("0") else a + b + c for a, b, c in parts])[inverse]


def wave_of(table: Table) -> Wave | None:
    """The one wave type that a table's `wave` column names."""
    if "wave" not in table:
        return None
    waves = table.choice("wave", _WAVES, "")
    first = waves[waves != ""][0]
    table.refuse((waves != first) & (waves != ""), "wave", "differs from the rows above. Put P and S in separate files")
    return "p" if first == "p" else "s"


def refuse_small(table: Table, name: str) -> None:
    unit, other = ("kg/m³", "g/cm3") if name == "density" else ("m/s", "km/s")
    table.refuse(table[name] < _SMALLEST, name, f"is too small. Give {unit}, or the unit, as in `{name} ({other})`")


def constant_of(table: Table, name: str) -> float:
    if name not in table:
        return np.nan
    values = table[name]
    first = float(values[np.isfinite(values)][0])
    table.refuse(np.abs(values - first) > 1e-3, name, "differs from the rows above. Give all rows the same")
    return first
