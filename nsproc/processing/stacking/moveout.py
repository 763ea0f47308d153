"""Normal moveout of PP and PS reflections."""

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.jit import kernel
from nsproc.core.traces import Gather

STRETCH = 0.4  # lowers the frequency by under 30 %; more keeps more fold at early times, and blurs them
_TAPER = 0.2  # the share of the allowed stretch over which the mute sets in
REACH = 4  # samples to either side; the interpolator errs by under 1 % up to 60 % of the Nyquist frequency
_STEPS = 256


def _interpolator() -> Array:
    distance = np.arange(1 - REACH, REACH + 1) - np.linspace(0, 1, _STEPS + 1)[:, None]
    weights = np.sinc(distance) * np.i0(5.0 * np.sqrt(1 - (distance / REACH) ** 2))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


SINC = _interpolator()  # (fraction of a sample, tap)


@kernel(inline=True)
def reflection_time(time: float, offset: float, velocity: float, vp_vs: float) -> float:
    """t² = t₀² + q − (γ − 1)² q² / (γ (4 t₀² + (γ − 1) q)), with q = (offset / velocity)² and γ = Vp/Vs.

    This is the fourth-order series for a PS reflection below one layer, whose stacking velocity is √(Vp Vs), with
    a denominator that makes the slope 1 / Vp at long offsets. γ = 1 gives the hyperbola of PP.
    """
    lag = (offset / velocity) ** 2
    square = time * time + lag
    if vp_vs > 1 and lag > 0:
        square -= ((vp_vs - 1) * lag) ** 2 / (vp_vs * (4 * time * time + (vp_vs - 1) * lag))
    return np.sqrt(square)


@kernel(vector_math=True)
def _correct(
    samples: Array,
    start: Array,
    interval: float,
    offset: Array,
    floating: Array,
    times: Array,
    velocity: Array,
    vp_vs: float,
    stretch: float,
    sinc: Array,
    corrected: Array,
    live: Array,
) -> None:
    count, places, weights = samples.shape[1], np.empty(len(times)), np.empty(len(times))
    for i in range(len(samples)):
        lift, distance, begin = floating[i], offset[i], start[i]
        for j in range(len(times)):  # apart from the interpolation, roots and quotients become vector instructions
            vertical = times[j] - lift
            slant = reflection_time(vertical, distance, np.float64(velocity[i, j]), vp_vs)
            weights[j] = (1 + stretch - slant / vertical) / (_TAPER * stretch) if vertical > 0 else 0.0
            places[j] = (slant + lift - begin) / interval
        for j in range(len(times)):
            place, weight = places[j], min(weights[j], 1.0)
            if weight <= 0 or not 0 <= place <= count - 1:
                continue
            whole = int(place)
            if samples[i, np.uint64(whole)] == 0 and samples[i, min(whole + 1, count - 1)] == 0:
                continue
            step, first, total = int((place - whole) * _STEPS + 0.5), whole + 1 - REACH, np.float32(0)
            if 0 <= first <= count - 2 * REACH:  # a loop of fixed length is unrolled
                for tap in range(2 * REACH):
                    total += sinc[np.uint64(step), tap] * samples[i, np.uint64(first + tap)]
            else:
                for tap in range(max(-first, 0), min(count - first, 2 * REACH)):
                    total += sinc[step, tap] * samples[i, first + tap]
            corrected[i, j], live[i, j] = weight * total, weight


def correct_moveout(
    gather: Gather,
    offset: Array,
    times: Array,
    velocity: Array | float,
    *,
    static: Array | float = 0.0,
    floating: Array | float = 0.0,
    vp_vs: float | None = None,
    stretch: float = STRETCH,
) -> tuple[Array, Array]:
    """The traces at the zero-offset `times` from the flat datum, and the mute's weights in them; both (trace, time).

    `static` takes a trace to the flat datum, and `floating` is the part of it that lies between the floating datum,
    from which moveout is reckoned, and the flat one. The samples are interpolated once for both. `velocity` is
    (trace, time), or broadcasts to it. Samples are muted where t / t₀ − 1 exceeds `stretch`, and where they were zero.
    """
    shape = len(gather), len(times)
    corrected, live = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    _correct(
        np.require(gather.samples, np.float32, ["C", "W"]),
        np.full(len(gather), gather.start_time + static, np.float64),
        float(gather.interval),
        np.full(len(gather), offset, np.float64),
        np.full(len(gather), floating, np.float64),
        np.array(times, np.float64),
        np.require(velocity if np.shape(velocity) == shape else np.full(shape, velocity), np.float32, ["C", "W"]),
        float(vp_vs or 1),
        float(stretch),
        SINC,
        corrected,
        live,
    )
    return corrected, live
