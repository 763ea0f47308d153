import numpy as np
import pytest

from nsproc import processing
from nsproc.core import Gather, TraceHeaders
from nsproc.core.errors import DataError, NsprocWarning

INTERVAL = 0.002
TIMES = np.arange(1300) * INTERVAL
PP_TIMES = np.array([0.3, 0.47, 0.76, 0.92, 1.25])


def stack(times, sizes, frequency, noise=0.0, datum=100.0):
    position = np.arange(40) * 10.0
    phase = (np.pi * frequency * (TIMES - np.reshape(times, (-1, 1)))) ** 2
    trace = np.asarray(sizes) @ ((1 - 2 * phase) * np.exp(-phase))
    samples = trace + noise * np.random.default_rng(int(frequency)).normal(size=(40, len(TIMES)))
    headers = TraceHeaders(record=np.ones(40), channel=np.arange(40), receiver_position=position)
    return Gather(samples, INTERVAL, 0.0, headers.replace(datum=datum))


@pytest.mark.parametrize("ratios", [[2.0] * 5, [3.2, 2.6, 2.1, 1.9, 1.75], [1.7, 1.8, 2.3, 1.7, 2.0]])
def test_interval_ratios_come_from_events_of_other_polarity_and_frequency(ratios):
    ps_times = np.cumsum(np.diff(PP_TIMES, prepend=0) * (1 + np.array(ratios)) / 2)
    pp, ps = stack(PP_TIMES, [1, -0.7, 0.8, 1, 0.6], 35, 0.05), stack(ps_times, [-0.6, -1, 0.7, -0.8, 1], 18, 0.05)
    match = processing.match_events(pp, ps)
    assert match.pp_time == pytest.approx(PP_TIMES, abs=0.004)
    assert match.interval_vp_vs == pytest.approx(ratios, rel=0.04)


def test_a_ratio_of_three_halves_the_time_and_doubles_the_frequency():
    match = processing.TimeMatch.of_ratios(np.array([3.0]), np.array([1.0]))
    mapped = processing.to_pp_time(stack([0.8, 1.6], [1, -1], 15), match)
    assert mapped.samples == pytest.approx(stack([0.4, 0.8], [1, -1], 30).samples, abs=0.005)


def test_a_stack_of_noise_is_not_matched_silently():
    with pytest.warns(NsprocWarning, match="match poorly"):
        processing.match_events(stack(PP_TIMES, np.ones(5), 35, 0.05), stack([1.0], [0], 18, 1.0))


def test_stacks_on_different_datums_are_refused():
    with pytest.raises(DataError, match="one datum"):
        processing.match_events(stack([0.4], [1], 35), stack([0.6], [1], 18, datum=90.0))


def test_ratios_that_would_reverse_time_are_refused():
    with pytest.raises(DataError, match="outrun"):
        processing.TimeMatch.of_ratios(np.array([4.0, 1.5]), np.array([0.5, 0.6]))
