"""Dispersion curves of one spread, and of every spread of a line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.curves import UNLABELLED, CurvePoints, Curves, DispersionImages
from nsproc.core.errors import DataError
from nsproc.core.traces import Gather, TraceStream
from nsproc.surface_waves.imaging.spectra import SpreadSpectra, spread_spectra
from nsproc.surface_waves.imaging.spreads import find_spreads, one_sided
from nsproc.surface_waves.imaging.stacking import SpreadImage, stacked_image
from nsproc.surface_waves.imaging.transforms import ImageMethod
from nsproc.surface_waves.picking.branches import sort_ridges
from nsproc.surface_waves.picking.ridges import find_ridges
from nsproc.surface_waves.picking.waves import Waves, find_waves

_POINTS_PER_OCTAVE = 16


@dataclass(frozen=True)
class DispersionSettings:
    wave: str = "rayleigh"
    method: ImageMethod = "phase-shift"
    min_frequency: float | None = None
    max_frequency: float | None = None
    min_velocity: float | None = None
    max_velocity: float | None = None
    min_offset: float | None = None
    max_offset: float | None = None
    max_time: float | None = None


def pick_spread(sides: Sequence[Gather], settings: DispersionSettings) -> tuple[CurvePoints, SpreadImage]:
    spread = spread_spectra(sides, settings.min_frequency, settings.max_frequency, settings.max_time)
    image = stacked_image(spread, settings.method)
    waves = find_waves(spread, image, settings.min_velocity or 0, settings.max_velocity or np.inf)
    fundamental, others = sort_ridges(find_ridges(waves, spread), spread)
    parts = [_points(Waves.concatenate(fundamental), spread, 0)] if fundamental else []
    points = CurvePoints.concatenate(parts + [_points(ridge, spread, UNLABELLED) for ridge in others])
    receivers = np.concatenate([side.headers.receiver_position for side in sides])
    middle = (receivers.min() + receivers.max()) / 2
    return points.replace(position=middle, love=settings.wave == "love"), image


def _points(ridge: Waves, spread: SpreadSpectra, mode: int) -> CurvePoints:
    _, group = np.unique(np.rint(np.log2(ridge.frequency) * _POINTS_PER_OCTAVE), return_inverse=True)

    def mean(values: Array) -> Array:
        return np.bincount(group, values) / np.bincount(group)

    velocity, wavenumber = mean(ridge.velocity), mean(ridge.wavenumber)
    error = np.hypot(np.hypot(mean(ridge.sigma), 0.05 / spread.aperture) / wavenumber, 0.005)
    return CurvePoints(
        frequency=mean(ridge.frequency), velocity=velocity, sigma=velocity * error, mode=mode, aperture=spread.aperture
    )


def pick_dispersion(traces: TraceStream, settings: DispersionSettings) -> Curves:
    picked = []
    for spread in find_spreads(traces.headers):
        sides = [
            s for r in spread.records for s in one_sided(traces.read(int(r)), settings.min_offset, settings.max_offset)
        ]
        if sides and len((result := pick_spread(sides, settings))[0]):
            picked.append(result)
        else:
            notes.warn(f"Records {notes.listed(spread.records)} show no usable surface wave.")
    if not picked:
        raise DataError("The records show no usable surface wave.")
    points = CurvePoints.concatenate([part for part, _ in picked]).sorted()
    velocity = np.geomspace(0.6 * points.velocity.min(), 1.5 * points.velocity.max(), 200)
    frequency = np.linspace(0.6 * points.frequency.min(), 1.2 * points.frequency.max(), 150)
    power = np.array([image.over_velocity(velocity, frequency) for _, image in picked]).round(3)
    return Curves(points, DispersionImages(np.array([p.position[0] for p, _ in picked]), velocity, frequency, power))
