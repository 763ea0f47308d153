"""Dispersion curves, and the images that they were picked on."""

from dataclasses import dataclass

import numpy as np

from nsproc.core.columns import Array, Columns, column

UNLABELLED = -1  # as a mode: not known, and left to the inversion


def curve_name(mode: int, love: bool, group: bool) -> str:
    label = "unlabelled" if mode == UNLABELLED else f"mode {mode}"
    return f"{'Love' if love else 'Rayleigh'}{' group' if group else ''} {label}"


@dataclass(frozen=True, eq=False, kw_only=True)
class CurvePoints(Columns):
    """The points of dispersion curves: a velocity at a frequency, under a place on the line, with its wave and mode."""

    frequency: Array = column()
    velocity: Array = column()
    sigma: Array = column(fill=np.nan)
    position: Array = column(fill=0.0)  # of the middle of the receivers that measured it
    mode: Array = column(np.int32, 0)
    love: Array = column(np.bool_, False)  # else a Rayleigh wave
    group: Array = column(np.bool_, False)  # else a phase velocity
    aperture: Array = column(fill=np.nan)  # the length of those receivers' spread, which blurs close modes into one
    attenuation: Array = column(fill=np.nan)  # of amplitude, 1/m

    @property
    def names(self) -> Array:
        """The name of each point's curve, such as "Rayleigh mode 0"."""
        labels, curve = np.unique(np.column_stack([self.mode, self.love, self.group]), axis=0, return_inverse=True)
        return np.array([curve_name(*label) for label in labels.tolist()], dtype=np.str_)[curve.ravel()]

    def sorted(self) -> "CurvePoints":
        """In order of position, curve and frequency."""
        return self.take(np.lexsort((self.frequency, self.mode, self.group, self.love, self.position)))


@dataclass(frozen=True, eq=False)
class DispersionImages:
    """The dispersion image at each position. `power` is (position, velocity, frequency), from 0 to 1."""

    position: Array
    velocity: Array
    frequency: Array
    power: Array


@dataclass(frozen=True, eq=False)
class Curves:
    """The dispersion curves of a line, with the images that they were picked on if they were not imported."""

    points: CurvePoints
    images: DispersionImages | None = None

    @property
    def positions(self) -> Array:
        """The places that have curves, in order."""
        return np.unique(self.points.position)

    def at(self, position: float) -> CurvePoints:
        """The points at one of `positions`."""
        return self.points.take(self.points.position == position)
