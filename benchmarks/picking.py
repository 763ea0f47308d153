"""The first-break picker against ObsPy's AIC picker, trace by trace in the same windows. Compilation is left out."""

from functools import partial

import numpy as np
from obspy.signal.trigger import aic_simple
from timing import on_one_thread, print_table, seconds

from nsproc import refraction, synthetic
from nsproc.core.columns import values_at
from nsproc.core.traces import Gather, TraceStream

SHOTS, CHANNELS = 100, 500
CORRIDOR = [[0.0, 0.0], [60.0, 0.06], [2500.0, 1.17]]  # (m, s), as drawn by eye on one record
HALF_WIDTH = 0.06  # s
TURNS = 7  # of all sides, since a machine's speed drifts; the median counts
EDGE = 2  # samples at each end of a window, where a variance of next to nothing gives a false minimum


def aic_picks(gathers: list[Gather], to_peak: bool) -> np.ndarray:
    """Ending a window at its greatest swing keeps the criterion from finding the end of the arrival instead."""
    times = []
    for gather in gathers:
        centre = np.interp(np.abs(gather.headers.offset), *np.transpose(CORRIDOR))
        bounds = np.rint((centre[:, None] + [-HALF_WIDTH, HALF_WIDTH]) / gather.interval).astype(int).clip(0)
        for trace, (first, last) in zip(gather.samples, bounds.tolist(), strict=True):
            window = trace[first:last]
            if to_peak:
                window = window[: max(np.abs(window).argmax() + EDGE + 1, 2 * EDGE + 1)]
            times.append((first + EDGE + aic_simple(window)[EDGE:-EDGE].argmin() + 0.5) * gather.interval)
    return np.array(times)


def row(picker: str, time: float, peer: float, error: np.ndarray) -> tuple[str, ...]:
    """A missing pick counts as a miss. The scatter is about the median error, which a constant shift would remove."""
    bias = np.nanmedian(error)
    return (
        picker,
        f"{1e6 * time / len(error):.0f} µs",
        f"{peer / time:.2f}",
        f"{np.mean(np.abs(error) < 1e-3):.1%}",
        f"{np.mean(np.abs(error - bias) < 5e-4):.1%}",
        f"{1e3 * bias:+.2f} ± {1e3 * np.nanstd(error):.2f} ms",
    )


def main() -> None:
    line = synthetic.reflection_line(shots=SHOTS, receivers=CHANNELS + 4 * SHOTS, channels=CHANNELS, components=1)
    gathers, truth = list(line.traces), line.picks.times
    traces = TraceStream.of(gathers)

    def ours(whole_line: bool) -> np.ndarray:
        picks = refraction.pick_first_breaks(traces, corridor=CORRIDOR, half_width=HALF_WIDTH, whole_line=whole_line)
        return values_at(picks.times.time, picks.times.find(truth))

    errors = {to_peak: aic_picks(gathers, to_peak) - truth.time for to_peak in (False, True)}
    to_peak = min(errors, key=lambda setting: errors[setting].std())
    sides = {
        "ObsPy `aic_simple`": (seconds, partial(aic_picks, gathers, to_peak)),
        "nsproc": (seconds, partial(ours, True)),
        "nsproc on one thread": (on_one_thread, partial(ours, True)),
        "nsproc, each record alone": (seconds, partial(ours, False)),
    }
    found = [pick() - truth.time for _, pick in sides.values()]
    times = np.median([[clock(pick, 1) for clock, pick in sides.values()] for _ in range(TURNS)], axis=0)
    rows = [row(name, time, times[0], error) for name, time, error in zip(sides, times, found, strict=True)]
    print_table(("picker", "a trace", "peer / this", "within 1 ms", "within 0.5 ms of its bias", "error"), *rows)


if __name__ == "__main__":
    main()
