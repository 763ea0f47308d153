"""Amplitude spectra and f-k spectra of records."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.traces import Component, Gather
from nsproc.plots.figures import BLUE, GREY, INK, SMALL, VERMILION, dress, legend_below, new_figure

_COLOURS = (BLUE, VERMILION, INK, "#009e73", "#cc79a7", GREY)
_SPECTRUM_RANGE, _FK_RANGE = 70.0, 35.0  # dB shown below the peak
_FADE = 0.01  # share of a trace that is tapered at each end; a step there would hide the weak frequencies
_EMPTIEST = 16  # grid places for each trace


def _caption(gather: Gather) -> str:
    component = Component(gather.headers.component[0])
    return f"Record {gather.headers.record[0]}" + (f", {component.name.lower()}" if component else "")


def spectra(versions: Mapping[str, Sequence[Gather]], *, title: str) -> Figure:
    """A panel for each gather, with the mean power of its balanced traces. Every version has the same gathers."""
    count = len(next(iter(versions.values())))
    figure = new_figure(title, 4.8 if count <= 3 else 8.5, 9.0 if count == 1 else 14.0)
    for index, axes in enumerate(_grid(figure, count)):
        highest = 0.0
        for place, (name, gathers) in enumerate(versions.items()):
            frequency, transformed = _transformed(gathers[index])
            power, colour = np.abs(transformed) ** 2, _COLOURS[place % len(_COLOURS)]
            level = _decibels(mean := power.mean(axis=0))
            axes.plot(frequency, level, color=colour, linewidth=1, label=name if len(versions) > 1 else "Mean")
            if len(versions) == 1:
                low, high = (_decibels(row, mean.max()) for row in np.percentile(power, [10, 90], axis=0))
                axes.fill_between(frequency, low, high, color=colour, alpha=0.18, lw=0, label="80 % of the traces")
            highest = max(highest, min(1.2 * frequency[level > -_SPECTRUM_RANGE][-1], frequency[-1]))
            if place == 0:
                peak = f"{_caption(gathers[index])}: peak at {frequency[mean.argmax()]:.3g} Hz"
                dress(axes, "" if index % 3 else "Amplitude (dB)", peak)
        axes.set(xlabel="Frequency (Hz)", xlim=(0, highest), ylim=(-_SPECTRUM_RANGE, 8))
    legend_below(figure)
    return figure


def fk_spectra(versions: Mapping[str, Sequence[Gather]], *, title: str) -> Figure:
    """Balanced traces over frequency and wavenumber, which is positive for waves that run to greater positions."""
    names = [f"{name}. " * (len(versions) > 1) for name, own in versions.items() for _ in own]
    gathers = [gather for own in versions.values() for gather in own]
    images = [fk_power(gather) for gather in gathers]
    highest = max(_highest(frequency, power.sum(axis=0)) for _, frequency, power in images)
    figure = new_figure(title, 6.0 if len(gathers) <= 3 else 10.0, 9.0 if len(gathers) == 1 else 14.0)
    panels = _grid(figure, len(gathers))
    for index, (axes, (wavenumber, frequency, power)) in enumerate(zip(panels, images, strict=True)):
        shown = np.searchsorted(frequency, highest) + 2
        frequency, level = frequency[:shown], _decibels(power[:, :shown])
        mesh = axes.pcolormesh(wavenumber, frequency, level.T, vmin=-_FK_RANGE, vmax=0, cmap="magma_r", rasterized=True)
        dress(axes, "" if index % 3 else "Frequency (Hz)", names[index] + _caption(gathers[index]), grid=False)
        _draw_velocities(axes, -wavenumber[0], frequency[-1])
        axes.set(xlabel="Wavenumber (cycles/m)", xlim=(wavenumber[0], -wavenumber[0]), ylim=(0, frequency[-1]))
    figure.colorbar(mesh, ax=panels, label="Amplitude (dB)", aspect=40)
    return figure


def fk_power(gather: Gather) -> tuple[Array, Array, Array]:
    """Wavenumber, frequency, and the power on them. Traces go to the nearest place of a grid at the median spacing."""
    gather = gather.take(np.isfinite(gather.headers.receiver_position) & (np.ptp(gather.samples, axis=1) > 0))
    position = gather.headers.receiver_position
    steps = np.diff(np.unique(position))
    if len(steps) < 3 or steps.sum() > _EMPTIEST * len(position) * np.median(steps):
        raise DataError("An f-k spectrum needs a regular spread of four or more live traces. Check the geometry.")
    place = np.rint((position - position.min()) / np.median(steps)).astype(int)
    frequency, transformed = _transformed(gather)
    panel = np.zeros((max(256, 2 * place.max() + 2), len(frequency)), complex)
    panel[place] = transformed * np.hanning(place.max() + 3)[place + 1, None]
    wavenumber = np.fft.fftshift(np.fft.fftfreq(len(panel), np.median(steps)))
    return wavenumber, frequency, np.abs(np.fft.fftshift(np.fft.ifft(panel, axis=0), axes=0)) ** 2


def _grid(figure: Figure, count: int) -> list[Axes]:
    return [figure.add_subplot(-(-count // 3), min(count, 3), index + 1) for index in range(count)]


def _transformed(gather: Gather) -> tuple[Array, Array]:
    samples = gather.samples[np.ptp(gather.samples, axis=1) > 0].astype(np.float64)
    if not len(samples):
        raise DataError(f"{_caption(gather)} is empty, and has no spectrum. Choose another with --record.")
    samples -= samples.mean(axis=1, keepdims=True)
    count = samples.shape[1]
    rise = np.arange(count) / (_FADE * count)
    fade = np.sin(np.pi / 2 * np.minimum(np.minimum(rise, rise[::-1]), 1)) ** 2
    balanced = samples / samples.std(axis=1, keepdims=True) * fade
    return np.fft.rfftfreq(2 * count, gather.interval), np.fft.rfft(balanced, 2 * count)


def _highest(frequency: Array, power: Array) -> float:
    """A little above the frequency below which 98 % of the power lies."""
    return 1.25 * float(frequency[np.searchsorted(np.cumsum(power), 0.98 * power.sum())])


def _decibels(power: Array, reference: float | None = None) -> Array:
    return 10 * np.log10(np.maximum(power / (reference or power.max()), 1e-20))


def _draw_velocities(axes: Axes, nyquist: float, highest: float) -> None:
    corner = highest / nyquist
    for velocity in np.outer(10.0 ** np.arange(1, 5), [1, 2, 5]).ravel():
        if corner / 8 < velocity < 5 * corner:
            end = min(nyquist, highest / velocity)
            axes.plot([-end, 0, end], [end * velocity, 0, end * velocity], color=GREY, linewidth=0.6, linestyle="--")
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
            along = end * (0.8 if velocity < corner else 0.95 - 0.08 * velocity / corner)  # steep lines lie close
            axes.text(-along, along * velocity, f"{velocity:g} m/s", size=SMALL - 1, ha="center", bbox=box)
