from dataclasses import replace

import numpy as np
import pytest

from nsproc import plots
from nsproc.core import Gather, Picks, PickTimes, ShotShifts, TraceHeaders
from nsproc.core.errors import UsageError


def spikes(count=3, start_time=0.0, **headers):
    """Traces of very different strength, each with a spike 100 ms after its first sample."""
    samples = np.zeros((count, 1000), np.float32)
    samples[:, 100] = np.geomspace(1e-6, 1e6, count)
    headers = TraceHeaders(record=np.full(count, 7), channel=1 + np.arange(count), **headers)
    return Gather(samples, 0.001, start_time, headers)


def wiggle_peaks(axes):
    return np.array([wiggle[wiggle[:, 0].argmax()] for wiggle in axes.collections[1].get_segments()]).T


def test_picks_lie_at_their_receivers_in_a_window_around_the_first_breaks(line, drawn):
    picks = Picks(line.picks.times.replace(uncertainty=0.002))
    modelled = picks.times.replace(time=picks.times.time + 0.001)
    (axes,) = plots.gathers([line.traces.read(3)], picks, modelled, title="").axes
    times = 1000 * picks.times.time[picks.times.record == 3]
    np.testing.assert_allclose(drawn(axes, "Picks ± 1σ"), [line.geometry.receivers.position, times])
    np.testing.assert_allclose(drawn(axes, "Model")[1], times + 1)
    np.testing.assert_allclose(np.array(axes.collections[2].get_segments())[..., 1], times[:, None] + [-2, 2])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Receiver position (m)", "Time (ms)")
    assert times.max() < axes.get_ylim()[0] < 2 * times.max()


@pytest.mark.parametrize("applied", [0.0, -0.03, -0.07])
def test_pick_stays_on_its_event_whatever_shot_correction_the_traces_carry(applied, drawn):
    gather = spikes(start_time=applied, shot_shift=applied)
    picks = Picks(PickTimes(record=[7] * 3, channel=[1, 2, 3], time=0.03), shifts=ShotShifts(record=[7], shift=[-0.07]))
    (axes,) = plots.gathers([gather], picks, title="").axes
    np.testing.assert_allclose([wiggle_peaks(axes)[1], drawn(axes, "Picks")[1]], 30)
    assert "−70.0 ms" in axes.get_title("left")


def test_traces_without_geometry_are_scaled_alike_against_channel():
    (axes,) = plots.gathers([spikes()], title="", max_time=0.25).axes
    np.testing.assert_allclose(wiggle_peaks(axes), [[1.8, 2.8, 3.8], [100] * 3], rtol=1e-6)
    assert (axes.get_xlabel(), axes.get_ylim()) == ("Channel", (250, 0))


def test_many_traces_are_an_image_that_leaves_a_gap_in_the_spread_blank():
    position = np.r_[0:200, 300:500].astype(float)
    (axes,) = plots.gathers([spikes(400, receiver_position=position)], title="").axes
    (image,) = axes.images
    row = image.get_array()[100]
    assert image.get_extent() == pytest.approx([-0.5, 499.5, 999.5, -0.5])
    assert row.mask.mean() == pytest.approx(0.2, abs=0.005)
    np.testing.assert_allclose(row.compressed(), 1)


def test_auxiliary_traces_are_left_out_and_counted():
    (axes,) = plots.gathers([spikes(receiver_position=[np.nan, 20, 10])], title="").axes
    np.testing.assert_allclose(wiggle_peaks(axes)[0], [18, 28], rtol=1e-6)
    assert "1 trace without a position" in axes.get_title("left")


def test_a_single_dead_trace_is_a_straight_line():
    (axes,) = plots.gathers([replace(spikes(1), samples=np.full((1, 50), np.nan))], title="").axes
    np.testing.assert_array_equal(axes.collections[1].get_segments()[0][:, 0], 1)


def test_each_of_up_to_six_gathers_has_a_panel(line):
    figure = plots.gathers(list(line.traces), title="")
    assert [axes.get_title("left").split(",")[0] for axes in figure.axes] == [f"Record {n}" for n in range(1, 7)]
    with pytest.raises(UsageError, match="1 to 6"):
        plots.gathers([spikes()] * 7, title="")


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_extension_picks_the_format_and_a_title_is_never_mathematics(tmp_path, name, start):
    plots.save(plots.gathers([spikes()], title=r"cost $\nonsense{ and $5"), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_other_extensions_are_refused_and_nothing_is_written(tmp_path):
    with pytest.raises(UsageError, match=r"\.png, \.svg or \.pdf"):
        plots.save(plots.gathers([spikes()], title=""), tmp_path / "a.jpg")
    assert not list(tmp_path.iterdir())


def test_window_reaches_back_to_a_pick_before_time_zero():
    picks = Picks(PickTimes(record=[7, 7], channel=[1, 2], time=[-0.04, 0.1]))
    (axes,) = plots.gathers([spikes(start_time=-0.2)], picks, title="").axes
    assert -60 < axes.get_ylim()[1] < -40
