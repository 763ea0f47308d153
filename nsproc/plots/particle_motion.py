"""The path of the ground at a receiver."""

from itertools import combinations

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from nsproc.core.columns import Array
from nsproc.core.traces import Component, Gather
from nsproc.plots.figures import INK, MS, dress, new_figure

_WINDOWS = 5
_ENERGY = (0.002, 0.95)  # the windows run between the times at which these shares of the energy have arrived
_FINER = 4  # points drawn for each sample, so that an ellipse is not a polygon


def hodograms(receiver: Gather, *, title: str) -> Figure:
    """The components of one receiver, and each pair's motion in successive windows, from dark to light."""
    samples = receiver.samples - np.median(receiver.samples, axis=1, keepdims=True).astype(np.float64)
    count = samples.shape[1]
    samples = np.fft.irfft(np.fft.rfft(samples), _FINER * count)
    samples /= np.abs(samples).max() or 1
    times = MS * (receiver.start_time + receiver.interval / _FINER * np.arange(_FINER * count))
    names = [Component(code).name.capitalize() for code in receiver.headers.component]
    pairs = list(combinations(range(len(names)), 2))
    energy = np.cumsum(np.square(samples).sum(axis=0))
    first, last = np.searchsorted(energy, np.multiply(_ENERGY, energy[-1]))
    edges = np.linspace(first, last, _WINDOWS + 1).astype(int)

    figure = new_figure(title, 3.4 + 2.5 * len(pairs), 13.0)
    grid = figure.add_gridspec(1 + len(pairs), _WINDOWS)
    axes = figure.add_subplot(grid[0, :])
    headers = receiver.headers
    where = f"receiver at {headers.receiver_position[0]:.6g} m, offset {headers.offset[0]:.6g} m"
    dress(axes, "", f"Record {headers.record[0]}, {where}", grid=False)
    for row, trace in enumerate(samples):
        axes.plot(times, trace - 2 * row, color=INK, linewidth=0.8)
    for edge in edges:
        axes.axvline(float(times[edge]), color="#999999", linewidth=0.6, linestyle="--")
    axes.set_yticks(-2 * np.arange(len(names)), names)
    axes.set(xlabel="Time (ms)", xlim=(times[0], times[min(2 * last - first + 1, len(times) - 1)]))
    for row, (up, across) in enumerate(pairs):
        for column in range(_WINDOWS):
            window = slice(edges[column], edges[column + 1] + 1)
            axes = figure.add_subplot(grid[row + 1, column])
            path = samples[[across, up], window].T
            span = f"{times[edges[column]]:.0f}–{times[edges[column + 1]]:.0f} ms, linearity {linearity(path):.2f}"
            dress(axes, "" if column else names[up], span)
            steps = np.stack([path[:-1], path[1:]], axis=1)
            axes.add_collection(LineCollection(list(steps), array=np.arange(len(steps)), clim=(0, 1.15 * len(steps))))
            reach = 1.1 * np.abs(samples[:, window]).max() or 1
            axes.set(xlabel=names[across], xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    return figure


def linearity(path: Array) -> float:
    """1 − λ₂/λ₁ of a path (time, component): 1 for a line and 0 for a circle."""
    least, most = np.linalg.eigvalsh(path.T @ path)
    return float(1 - least / most) if most > 0 else 0.0
