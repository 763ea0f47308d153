"""Long and short wavelengths along a line."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.geometry import Geometry, Stations
from nsproc.core.statics import Statics, StationStatics
from nsproc.statics.arithmetic import TIMES

_WIDTH = np.sqrt(np.log(2) / 2) / np.pi  # of the Gaussian that halves a wavelength of 1
_CELLS = 16  # in that width
_MOST_CELLS = 200_000


def long_wavelengths(position: Array, values: Array, wavelength: float) -> Array:
    """Local straight lines under a Gaussian window that halves `wavelength`: a trend is kept to the very ends.

    Unknown values are passed over, and stay unknown.
    """
    known, result = np.isfinite(values), np.full(len(values), np.nan)
    if not known.any():
        return result
    step = max(_WIDTH * wavelength / _CELLS, np.ptp(position) / _MOST_CELLS)
    x, y = (position[known] - position.min()) / step, values[known]
    cell, width = np.rint(x).astype(int), _WIDTH * wavelength / step
    count, *sums = (
        gaussian_filter1d(np.bincount(cell, term), width, mode="constant")[cell]
        for term in (np.ones(len(x)), x, y, x * x, x * y)
    )
    mean_x, mean_y, square, product = (total / count for total in sums)
    slope = (product - mean_x * mean_y) / np.maximum(square - mean_x**2, 1e-2)
    result[known] = mean_y + slope * (x - mean_x)
    return result


def spread_wavelength(geometry: Geometry) -> float:
    """The length of a spread: reflections cannot resolve statics longer than that."""
    relations = geometry.relations.sorted()
    relations = relations.take(relations.receiver >= 0)
    position = geometry.receivers.position[relations.receiver]
    first = np.unique(relations.record, return_index=True)[1]
    spreads = np.fmax.reduceat(position, first) - np.fmin.reduceat(position, first) if len(first) else position
    if not (spreads > 0).any():
        raise DataError("The geometry has no spreads from which to choose a wavelength. Give `wavelength`, in metres.")
    wavelength = float(f"{np.median(spreads[spreads > 0]):.2g}")
    notes.choose("wavelength", wavelength, "m", "the length of a spread")
    return wavelength


def require_positions(*tables: Stations) -> None:
    for stations in tables:
        if (unknown := np.isnan(stations.position)).any():
            raise DataError(
                f"The statics give no position for station {notes.listed(stations.station[unknown].tolist())}. "
                "Import them with a `position` column."
            )


def split_statics(statics: Statics, wavelength: float) -> tuple[Statics, Statics]:
    """The long wavelengths, which keep the datum, and the short ones, which have none. Their sum is `statics`.

    Sources and receivers are smoothed apart, for buried shots have statics of their own. Each part keeps the whole
    sigma, as an upper bound.
    """
    require_positions(statics.sources, statics.receivers)

    def split(whole: StationStatics) -> tuple[StationStatics, StationStatics]:
        long = {name: long_wavelengths(whole.position, whole[name], wavelength) for name in TIMES}
        short = {name: whole[name] - long[name] for name in TIMES}
        return whole.replace(**long), whole.replace(**short, floating_datum=np.nan)

    sources, receivers = split(statics.sources), split(statics.receivers)
    return replace(statics, sources=sources[0], receivers=receivers[0]), Statics(sources[1], receivers[1], statics.wave)
