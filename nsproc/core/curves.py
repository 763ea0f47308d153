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
    """Velocities of surface waves under places on a line, each with one standard deviation if it is known."""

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
        """Of each point's curve, for people."""
        labels, curve = np.unique(np.column_stack([self.mode, self.love, self.group]), axis=0, return_inverse=True)
        return np.array([curve_name(*label) for label in labels.tolist()], dtype=np.str_)[curve.ravel()]

    def sorted(self) -> "CurvePoints":
        return self.take(np.lexsort((self.frequency, self.mode, self.group, self.love, self.position)))


@dataclass(frozen=True, eq=False)
class DispersionImages:
    """`power` is (position, velocity, frequency), from 0 to 1."""

    position: Array
    velocity: Array
    frequency: Array
    power: Array


@dataclass(frozen=True, eq=False)
class Curves:
    points: CurvePoints
    images: DispersionImages | None = None

    @property
    def positions(self) -> Array:
        return np.unique(self.points.position)

    def at(self, position: float) -> CurvePoints:
        return self.points.take(self.points.position == position)
