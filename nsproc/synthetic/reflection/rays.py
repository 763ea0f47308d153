"""Reflections from flat layers, by Snell's law."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from nsproc.core.columns import Array, Wave

_RAYS = 200  # in the fan that is interpolated; the times then err by far under a microsecond
_GRAZING = 1e-4  # radians between the flattest ray and the horizontal


@dataclass(frozen=True, eq=False)
class Reflectors:
    """Flat reflectors `depth` metres below the datum, each with the velocities of the layer above it."""

    depth: Array
    vp: Array
    vs: Array
    strength: Array  # signed; the sign is that of the PP peak, and of the PS peak at positive offsets

    @property
    def pp_time(self) -> Array:
        """At zero offset, from the datum."""
        return 2 * np.cumsum(self._thickness / self.vp)

    @property
    def ps_time(self) -> Array:
        """At zero offset, from the datum."""
        return np.cumsum(self._thickness / self.vp + self._thickness / self.vs)

    @property
    def rms_velocity(self) -> Array:
        """Of PP reflections."""
        return np.sqrt(2 * np.cumsum(self._thickness * self.vp) / self.pp_time)

    @property
    def _thickness(self) -> Array:
        return np.diff(self.depth, prepend=0.0)

    def curves(self, up: Wave) -> list[CubicHermiteSpline]:
        """For each reflector, time against distance of a wave that goes down as P. Its slope is the ray parameter.

        x = Σ h p v / √(1 − p²v²) and t = Σ h / (v √(1 − p²v²)), over the layers on the way down and on the way up.
        """
        curves = []
        for count in range(1, len(self.depth) + 1):
            velocity = np.concatenate([self.vp[:count], (self.vp if up == "p" else self.vs)[:count]])
            thickness = np.tile(self._thickness[:count], 2)
            slowness = np.cos(np.geomspace(np.pi / 2, _GRAZING, _RAYS)) / velocity.max()
            sine = slowness[:, None] * velocity
            path = thickness / np.sqrt(1 - sine**2)
            curves.append(CubicHermiteSpline((path * sine).sum(axis=1), (path / velocity).sum(axis=1), slowness))
        return curves
