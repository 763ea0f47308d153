"""The dispersion curves of every spread of a line."""

from dataclasses import replace

import numpy as np

from nsproc.core import notes
from nsproc.core.curves import UNLABELLED, CurvePoints, Curves, DispersionImages
from nsproc.core.errors import DataError
from nsproc.core.traces import TraceStream
from nsproc.surface_waves.imaging.spreads import MOST_RECEIVERS, find_spreads, one_sided
from nsproc.surface_waves.picking.numbering import numbered
from nsproc.surface_waves.picking.spread import DispersionSettings, PickedSpread, pick_spread

_IMAGE_SHAPE = (200, 150)  # velocities and frequencies, for a few spreads
_IMAGE_VALUES = 2_000_000  # for all of a line's images; more spreads get coarser ones, down to a quarter each way
_FEW_SPREADS = 4
_MARGIN = 1.4  # of the images around the picks, as a ratio


def pick_dispersion(traces: TraceStream, settings: DispersionSettings | None = None) -> Curves:
    """One set of curves and one image for each spread that shows a surface wave, at the middle of its receivers.

    A point whose mode is not settled is UNLABELLED. Spreads are read one at a time.
    """
    settings = settings or DispersionSettings()
    spreads = find_spreads(traces.headers, settings.max_offset)
    if not spreads:
        raise DataError("The traces have no receiver positions. Add them with `nsproc import geometry`.")
    scale = np.clip(np.sqrt(_IMAGE_VALUES / np.prod(_IMAGE_SHAPE) / len(spreads)), 0.25, 1)
    rows, columns = (int(size * scale) for size in _IMAGE_SHAPE)
    picked: dict[float, PickedSpread] = {}
    failures: dict[str, list[int]] = {}
    cut_at = []
    for records in notes.tracked(spreads, "Picking dispersion", len(spreads)):
        gathers = (traces.read(int(record)) for record in records)
        sides = [side for gather in gathers for side in one_sided(gather, settings.min_offset, settings.max_offset)]
        cut_at += [abs(side.headers.offset[-1]) for side in sides if len(side) == MOST_RECEIVERS]
        try:
            spread = pick_spread(sides, settings)
        except DataError as error:
            failures.setdefault(str(error), []).extend(records.tolist())
            continue
        position = float(spread.points.position[0])
        while position in picked:  # dead traces can give two spreads one middle
            position = round(position + 0.001, 3)
        image = spread.image.thinned(2 * spread.points.frequency.max(), int(1.5 * columns))
        picked[position] = replace(spread, points=spread.points.replace(position=position), image=image)

    reasons = [
        f"No usable surface wave in record{'s' * (len(records) > 1)} {notes.listed(records)}: {reason}."
        for reason, records in failures.items()
    ]
    if not picked:
        raise DataError(" ".join(reasons) + " Check the geometry, the component and the limits that were set.")
    for reason in reasons:
        notes.warn(f"{reason} No curve is stored there.")
    if settings.max_offset is None and cut_at:
        notes.choose("max_offset", float(np.median(cut_at)), "m", f"the nearest {MOST_RECEIVERS} traces on each side")
    results = [picked[position] for position in sorted(picked)]
    points = _all_points(results, settings)
    _report(points, results, settings)
    return Curves(points, _images(points, results, rows, columns))


def _all_points(spreads: list[PickedSpread], settings: DispersionSettings) -> CurvePoints:
    wanted = len(spreads) <= _FEW_SPREADS if settings.number_modes is None else settings.number_modes
    if settings.number_modes is None:
        notes.choose(
            "number_modes", str(wanted).lower(), reason=f"it is slow, so only for up to {_FEW_SPREADS} spreads"
        )
    curves = [spread.points for spread in spreads]
    if wanted:
        curves = [numbered(curve, settings.seed) for curve in notes.tracked(curves, "Numbering modes", len(curves))]
    points = CurvePoints.concatenate(curves).sorted()
    if left := int((points.mode == UNLABELLED).sum()):
        notes.inform(f"The mode of {notes.counted(left, 'point')} is not settled, and is left to the inversion.")
    return points


def _report(points: CurvePoints, spreads: list[PickedSpread], settings: DispersionSettings) -> None:
    chosen = {
        "min_frequency": (points.frequency.min(), "Hz", "the longest wave that is resolved above the noise"),
        "max_frequency": (points.frequency.max(), "Hz", "where the ridges fade, or are aliased"),
        "end": (np.median([spread.duration for spread in spreads]), "s", "when the waves have passed"),
    }
    for name, (value, unit, reason) in chosen.items():
        if getattr(settings, name) is None:
            notes.choose(name, float(f"{value:.3g}"), unit, reason)


def _images(points: CurvePoints, spreads: list[PickedSpread], rows: int, columns: int) -> DispersionImages:
    slow, fast = points.velocity.min(), np.quantile(points.velocity, 1 if len(spreads) < 10 else 0.995)
    low, high = points.frequency.min(), np.quantile(points.frequency, 1 if len(spreads) < 10 else 0.995)
    velocity = np.geomspace(slow / _MARGIN, max(fast, 1.5 * slow) * _MARGIN, rows)
    frequency = np.linspace(low / _MARGIN, high * np.sqrt(_MARGIN), columns)
    power = np.array([spread.image.over_velocity(velocity, frequency).round(3) for spread in spreads], np.float32)
    return DispersionImages(np.unique(points.position), velocity, frequency, power)
