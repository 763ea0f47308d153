"""From images over position, velocity and frequency to picks whose modes agree from one position to the next."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation, label, maximum_filter1d, minimum_filter1d, uniform_filter1d

from nsproc.core.columns import Array
from nsproc.core.curves import UNLABELLED, CurvePoints, DispersionImages
from nsproc.surface_waves.picking.body_waves import WATER, is_body_wave

Aperture = Callable[[Array, Array], Array]  # (position, wavelength) to metres; its arguments broadcast
Floor = Callable[[Array, Array], Array]  # (row of the position, wavelength) to the power that noise reaches

_RISE, _FALL = 0.6, 5.0  # the steepest that d ln c / d ln f can be along a mode, up and down
_RIVAL = 0.4  # of the strongest peak's power, from which a slower one is a mode rather than a side lobe
_LEAP = 0.6  # of power summed over frequencies: the price of leaving one ridge for another
_BEND = 0.002  # the same for each unit of slope, so that a course stays level where nothing guides it
_SNAP = 0.4  # lobes from the common course, within which a position's own peak is taken
_SHORTEST_RUN = 0.3  # octaves
_HUMP = 0.08  # faster by this share than a longer wave, a pick is probably on a higher mode
_FASTEST_MODE = 1.5  # of the fundamental's least velocity, at frequencies above its band
_BLOCK = 64  # positions that are worked on at a time


@dataclass(frozen=True, eq=False)
class Ridge:
    """Arrays of (position, frequency). `velocity` is NaN where there is no pick; `sure` marks the fundamental."""

    velocity: Array
    power: Array
    sure: Array

    def only(self, kept: Array) -> "Ridge":
        return replace(self, velocity=np.where(kept, self.velocity, np.nan), sure=self.sure & kept)

    def points(self, images: DispersionImages, aperture: Aperture, sigma: Array) -> CurvePoints:
        """`sigma` is (position, frequency), as a share of the velocity."""
        row, column = at = np.nonzero(np.isfinite(self.velocity))
        position, frequency, velocity = images.position[row], images.frequency[column], self.velocity[at]
        return CurvePoints(
            frequency=frequency,
            velocity=velocity,
            sigma=velocity * sigma[at],
            position=position,
            mode=np.where(self.sure[at], 0, UNLABELLED),
            aperture=aperture(position, velocity / frequency),
        )


def track_fundamental(
    images: DispersionImages,
    aperture: Aperture,
    floor: Floor,
    level: bool = False,
    exact: DispersionImages | None = None,
) -> Ridge:
    """The slowest well-seen ridge. The images hold power on velocities of constant ratio, and 0 where unmeasured.

    A pick is `sure` if an unbroken ridge leads to it, it is not faster than the longer waves beside it, and the next
    positions agree. Ridges like those of P waves and sound in air are left out, unless `level` is set. Velocities are
    read from the `exact` images if there are any; a ridge with no peak near in them is dropped.
    """
    ridge = track_ridge(images, aperture, floor, level, exact)
    sure = _joined(ridge, images.frequency) & ~_spread(_humps(ridge.velocity, images.frequency), 2)
    doubted = np.pad(np.isfinite(ridge.velocity) & ~sure, ((1, 1), (0, 0)))
    sure &= ~(doubted[:-2] & doubted[2:])
    # Beyond the fundamental's band, a far faster ridge is its alias or a guided P wave.
    within = np.logical_or.accumulate(sure[:, ::-1], axis=1)[:, ::-1]
    least = np.where(sure, ridge.velocity, np.inf).min(axis=1, keepdims=True)
    return replace(ridge, sure=sure).only(within | (ridge.velocity < _FASTEST_MODE * least))


def track_ridge(
    images: DispersionImages,
    aperture: Aperture,
    floor: Floor,
    level: bool = False,
    exact: DispersionImages | None = None,
) -> Ridge:
    """One ridge at each position, close to those of its neighbours. None of it is `sure`."""
    count = len(images.position)
    course = np.empty((count, len(images.frequency)))
    for start in range(0, count, _BLOCK):
        rows = np.arange(start - 2, min(start + _BLOCK, count) + 2).clip(0, count - 1)
        score = uniform_filter1d(_score(images, rows, floor), 3, axis=0)[2:-2]
        course[start : start + _BLOCK] = images.velocity[_best_paths(score, images)]
    velocity, power = peaks_near(images, course, aperture)
    if exact is not None:
        velocity, _ = peaks_near(exact, velocity, aperture)
    wavelength = np.nan_to_num(velocity / images.frequency, nan=1.0)
    ridge = Ridge(velocity, power, np.zeros(velocity.shape, bool))
    ridge = ridge.only(power > floor(np.arange(count)[:, None], wavelength))
    if not level:
        ridge = ridge.only(~_body_waves(ridge.velocity, images.frequency))
    ridge = ridge.only(~_strays(ridge.velocity))
    runs = _runs(ridge.velocity, images.frequency)
    octaves = np.bincount(runs.ravel(), np.tile(np.gradient(np.log2(images.frequency)), count))
    return ridge.only((runs > 0) & (octaves[runs] >= _SHORTEST_RUN))


def peaks_near(images: DispersionImages, course: Array, aperture: Aperture) -> tuple[Array, Array]:
    """The velocity and power of the peak nearest to each (position, frequency) of a course; NaN and 0 if none is."""
    velocity, height = np.full(course.shape, np.nan), np.zeros(course.shape)
    axis, columns = np.log(images.velocity), np.arange(course.shape[1])
    for row, wanted in enumerate(course):
        power = images.power[row].astype(np.float32)
        away = np.where(_peaks(power), np.abs(axis[:, None] - np.log(wanted)), np.inf)
        best = np.nan_to_num(away, nan=np.inf).argmin(axis=0).clip(1, len(axis) - 2)
        wavelength = wanted / images.frequency
        lobe = np.clip(wavelength / aperture(images.position[row], wavelength), 0.1, 0.5)
        found = away[best, columns] < _SNAP * lobe
        below, top, above = (power[best + shift, columns] for shift in (-1, 0, 1))
        shift = 0.5 * (above - below) / np.maximum(2 * top - above - below, 1e-9)
        velocity[row, found] = np.exp(axis[best] + shift.clip(-1, 1) * (axis[1] - axis[0]))[found]
        height[row, found] = top[found]
    return velocity, height


def _peaks(power: Array) -> Array:
    """Along velocity, the last axis but one. The edge of what was measured is no peak."""
    return (power == maximum_filter1d(power, 5, axis=-2)) & (minimum_filter1d(power, 5, axis=-2, mode="constant") > 0)


def _score(images: DispersionImages, rows: Array, floor: Floor) -> Array:
    """The power above the noise, less where a slower wave is well seen: the fundamental is the slowest mode."""
    power = images.power[rows].astype(np.float32)
    clear = (power - floor(rows[:, None, None], images.velocity[:, None] / images.frequency)).clip(0)
    rival = _peaks(power) & (clear > _RIVAL * clear.max(axis=1, keepdims=True))
    trough = (power < np.roll(power, 1, axis=1)) & (power <= np.roll(power, -1, axis=1))
    behind = np.logical_or.accumulate(trough & np.logical_or.accumulate(rival, axis=1), axis=1)
    return np.where(behind, 0.3 * clear, clear).astype(np.float32)


def _best_paths(score: Array, images: DispersionImages) -> Array:
    """(position, frequency): the velocity's row on the path of greatest score, by dynamic programming."""
    count, size, columns = score.shape
    cell, steps = np.log(images.velocity[1] / images.velocity[0]), np.diff(np.log(images.frequency))
    total, came = score[:, :, 0], np.zeros(score.shape, np.int16)
    for column in range(1, columns):
        cells = steps[column - 1] / cell
        moves = np.arange(-int(np.ceil(_RISE * cells)), int(np.ceil(_FALL * cells)) + 1)
        before = (np.arange(size)[:, None] + moves).clip(0, size - 1)
        options = total[:, before] - _BEND * np.abs(moves / cells).astype(np.float32)
        followed, leapt = options.max(axis=2), total.max(axis=1, keepdims=True) - _LEAP
        steady = before[np.arange(size), options.argmax(axis=2)]
        came[:, :, column] = np.where(followed >= leapt, steady, total.argmax(axis=1)[:, None])
        total = np.maximum(followed, leapt) + score[:, :, column]
    path = np.empty((count, columns), int)
    path[:, -1] = total.argmax(axis=1)
    for column in range(columns - 1, 0, -1):
        path[:, column - 1] = came[np.arange(count), path[:, column], column]
    return path


def _strays(velocity: Array) -> Array:
    """Picks far outside the range of the two positions beside them, or with none there."""
    if len(velocity) < 3:
        return np.zeros(velocity.shape, bool)
    padded = np.pad(velocity, ((1, 1), (0, 0)), mode="reflect")
    low, high = np.fmin(padded[:-2], padded[2:]), np.fmax(padded[:-2], padded[2:])
    return ~((velocity > low / 1.15) & (velocity < high * 1.15))


def _runs(velocity: Array, frequency: Array) -> Array:
    """A number from 1 for each stretch of picks that one mode could follow, and 0 where there is no pick."""
    change, step = np.diff(np.log(velocity), axis=1), np.diff(np.log(frequency))
    linked = np.pad((change < _RISE * step + 0.02) & (change > -_FALL * step), ((0, 0), (1, 0)))
    return np.cumsum(~linked).reshape(velocity.shape) * np.isfinite(velocity)


def _body_waves(velocity: Array, frequency: Array) -> Array:
    """The runs that are level and no slower than sound, or nowhere slower than water."""
    runs, marked = _runs(velocity, frequency), np.zeros(velocity.shape, bool)
    for row, numbers in enumerate(runs):
        for number in np.unique(numbers[numbers > 0]):
            run = numbers == number
            if len(speed := velocity[row, run]) > 3:
                marked[row, run] = speed.min() > WATER or is_body_wave(frequency[run], speed)
    return marked


def _joined(ridge: Ridge, frequency: Array) -> Array:
    """The strongest slow run at each position, and those that carry it on across short gaps without a step."""
    runs, joined = _runs(ridge.velocity, frequency), np.zeros(ridge.velocity.shape, bool)
    for row, numbers in enumerate(runs):
        parts = [np.flatnonzero(numbers == number) for number in np.unique(numbers[numbers > 0])]
        if not parts:
            continue
        anchor = int(np.argmax([(ridge.power[row, part] / ridge.velocity[row, part]).sum() for part in parts]))
        joined[row, parts[anchor]] = True
        for way in (1, -1):
            end = parts[anchor][-1 if way > 0 else 0]
            for part in parts[anchor::way][1:]:
                start = part[0 if way > 0 else -1]
                gap = abs(np.log(frequency[start] / frequency[end]))
                faster = np.log(ridge.velocity[row, start] / ridge.velocity[row, end])
                if gap < 0.35 and -0.05 - (way > 0) * gap < faster < 0.04 + (way < 0) * 0.7 * gap:
                    joined[row, part], end = True, part[-1 if way > 0 else 0]
    return joined


def _humps(velocity: Array, frequency: Array) -> Array:
    """Picks that are faster than some at up to an octave lower: the ridge has left the fundamental between them."""
    known = np.nan_to_num(velocity, nan=np.inf)
    slowest = np.column_stack([known[:, (frequency <= f) & (frequency >= f / 2)].min(axis=1) for f in frequency])
    patch, _ = label(velocity > (1 + _HUMP / 4) * slowest, [[0, 0, 0], [1, 1, 1], [0, 0, 0]])
    return np.isin(patch, patch[velocity > (1 + _HUMP) * slowest])


def _spread(marked: Array, columns: int) -> Array:
    """To the next positions and frequencies, where the same two modes blend."""
    return binary_dilation(marked, np.ones((3, 2 * columns + 1), bool))
