"""Combining the curves of shots into the same receivers."""

import numpy as np
from scipy.interpolate import make_interp_spline

from nsproc.core.columns import Array
from nsproc.core.curves import CurvePoints, Curves, DispersionImages
from nsproc.surface_waves.stations.medians import median_and_scatter

_SAME_PLACE = 0.05  # of the spread's length


def combined(found: list[Curves]) -> Curves:
    """One curve, and one image if they have them, for each place."""
    places: list[list[Curves]] = []
    for curves in sorted(found, key=lambda curves: curves.points.position[0]):
        shift = curves.points.position[0] - places[-1][0].points.position[0] if places else np.inf
        if shift > _SAME_PLACE * curves.points.aperture[0]:
            places.append([])
        places[-1].append(curves)
    merged = [_median_curve([curves.points for curves in place]) for place in places]
    images = [[curves.images for curves in place if curves.images is not None] for place in places]
    position = np.array([points.position[0] for points in merged])
    return Curves(CurvePoints.concatenate(merged).sorted(), _mean_images(position, images) if images[0] else None)


def _median_curve(shots: list[CurvePoints]) -> CurvePoints:
    """Shots share the receivers and the ground, so together they are not taken to be surer than the best of them."""
    points = CurvePoints.concatenate(shots)
    keys = np.column_stack([points.group, points.mode, points.frequency])
    _, first, column = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    row = np.repeat(np.arange(len(shots)), [len(shot) for shot in shots])
    velocity, sigma, attenuation = table = np.full((3, len(shots), len(first)), np.nan)
    table[:, row, column.ravel()] = points.velocity, points.sigma, points.attenuation
    weight = np.nan_to_num(velocity / sigma)
    middle, scatter = median_and_scatter(velocity, weight)
    return points.take(first).replace(
        velocity=middle,
        sigma=np.sqrt(np.nanmin(sigma, axis=0) ** 2 + scatter**2 / (weight > 0).sum(axis=0)),
        attenuation=median_and_scatter(attenuation, weight)[0],
        position=np.mean([shot.position[0] for shot in shots]),
        aperture=points.aperture.max(),
    )


def _mean_images(position: Array, places: list[list[DispersionImages]]) -> DispersionImages:
    """On axes that span them all."""
    every = [image for place in places for image in place]
    frequency = np.unique(np.concatenate([image.frequency for image in every]))
    low, high = np.median([image.velocity[[0, -1]] for image in every], axis=0)
    velocity = np.geomspace(low, high, len(every[0].velocity))
    power = np.zeros((len(places), len(velocity), len(frequency)), np.float32)
    for mean, place in zip(power, places, strict=True):
        for image in place:
            values = make_interp_spline(image.velocity, image.power[0], k=1)(velocity.clip(*image.velocity[[0, -1]]))
            mean[:, np.searchsorted(frequency, image.frequency)] += values / len(place)
    return DispersionImages(position, velocity, frequency, power)
