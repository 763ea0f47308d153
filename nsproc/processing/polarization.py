"""Filtering by the direction of ground motion."""

from typing import Literal

import numpy as np
from scipy.ndimage import gaussian_filter1d

from nsproc.core import notes
from nsproc.core.errors import DataError
from nsproc.core.traces import Component, Gather, TraceStream
from nsproc.processing.periods import typical_period


def polarization_filter(
    gather: Gather, keep: Literal["horizontal", "vertical"], *, window: float, sharpness: float = 2.0
) -> Gather:
    """Weight all components of each receiver by how nearly its motion runs along a horizontal, or vertical, line.

    In a sliding `window` (s), the covariance of the components has eigenvalues λ₁ ≥ λ₂. The weight is
    ((1 − λ₂/λ₁) · cos θ) ** sharpness, with θ between the main axis and the wanted direction. Refracted P waves
    emerge steeply and move the ground vertically, S waves horizontally, and Rayleigh waves in an ellipse.
    """
    headers = gather.headers
    rows = np.flatnonzero(~np.isin(headers.component, [Component.UNKNOWN, Component.AUXILIARY]))
    places = np.column_stack([headers.receiver_x, headers.receiver_y])[rows]
    codes, axis = np.unique(headers.component[rows], return_inverse=True)
    if len(codes) < 2 or codes[0] != Component.VERTICAL or np.isnan(places).any():
        raise DataError(
            f"Polarization filtering needs a vertical and a horizontal trace at known receivers, which record "
            f"{headers.record[0]} lacks. Read all components, and name them in the geometry's relations."
        )
    receiver = np.unique(places, axis=0, return_inverse=True)[1].ravel()
    motion = np.zeros((receiver.max() + 1, gather.samples.shape[1], len(codes)))
    motion[receiver, :, axis] = gather.samples[rows]
    products = motion[..., :, None] * motion[..., None, :]
    # A Gaussian with the variance of a box of that length.
    strength, axes = np.linalg.eigh(gaussian_filter1d(products, window / gather.interval / np.sqrt(12), axis=1))
    linearity = 1 - strength[..., -2] / np.maximum(strength[..., -1], np.finfo(float).tiny)
    upright = np.minimum(np.abs(axes[..., 0, -1]), 1)
    weight = np.clip(linearity * (upright if keep == "vertical" else np.sqrt(1 - upright**2)), 0, 1) ** sharpness
    samples = gather.samples.copy()
    samples[rows] *= weight[receiver]
    return gather.with_samples(samples)


def choose_window(traces: TraceStream) -> float:
    window = typical_period(traces, "window")
    notes.choose("window", window, "s", "the records' median period")
    return window
