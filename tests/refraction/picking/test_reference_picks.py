"""The picker against exact times and published picks. A missing pick counts as a miss."""

from dataclasses import replace

import numpy as np
import segyio

from nsproc.core.columns import TraceColumns, values_at
from nsproc.core.traces import Gather, TraceHeaders, TraceStream
from nsproc.formats import read_traces
from nsproc.refraction import pick_first_breaks


def headers(record, source, receiver):
    return TraceHeaders(
        record=np.full(len(receiver), record),
        channel=1 + np.arange(len(receiver)),
        source_x=source,
        source_y=0,
        source_position=source,
        receiver_x=receiver,
        receiver_y=0,
        receiver_position=receiver,
    )


def errors_ms(gathers, record, channel, time):
    picks = pick_first_breaks(TraceStream.of(gathers)).times
    rows = picks.find(TraceColumns(record=record, channel=channel))
    return 1e3 * (values_at(picks.time, rows) - time), 1e3 * values_at(picks.uncertainty, rows)


def test_ridge_onsets_are_unbiased_at_every_offset(data):
    with segyio.open(data / "synthetic/ridge/ridge.sgy", ignore_geometry=True) as file:
        samples, numbers, offset = file.trace.raw[:], file.attributes(9)[:], file.attributes(37)[:]
        east, north = (file.attributes(byte)[:] - file.attributes(byte + 8)[0] for byte in (73, 77))
    source = np.round(np.hypot(east, north) / 10)
    gathers = [
        Gather(samples[rows], 0.002, 0.0, headers(n, source[rows], (source + offset)[rows]))
        for n, rows in ((n, numbers == n) for n in set(numbers))
    ]
    record, channel, time = np.loadtxt(data / "synthetic/ridge/true_p_times.csv", delimiter=",", skiprows=1).T
    error, sigma = errors_ms(gathers, record, channel, time / 1e3)
    by_time = [np.nanmean(part) for part in np.array_split(error[np.argsort(time)], 8)]
    assert np.mean(np.abs(error) < 1) > 0.97
    assert np.nanstd(error) < 0.35
    assert np.abs(by_time).max() < 0.5
    assert np.mean(np.abs(error) < 2 * sigma) > 0.95
    assert np.nanmedian(sigma) < 1


def test_fontaines_picks_agree_with_the_published_ones(data):
    folder = data / "field/fontaines"
    shots, receivers = (np.loadtxt(folder / name)[:, 1] for name in ("shots.geo", "receivers.geo"))
    gathers = [
        replace(read_traces(path, start_time=-0.2), headers=headers(n + 1, shots[n], receivers[:60]))
        for n, path in enumerate(sorted(folder.glob("*.seg2")))
    ]
    published = np.loadtxt(folder / "picks.dat")
    error, sigma = errors_ms(gathers, *published[published[:, 0] != 7, :3].T)  # shot 7 triggered early
    assert np.mean(np.abs(error) <= 1) >= 0.85
    assert np.mean(np.abs(error) <= 2) > 0.97
    assert np.mean(np.abs(error) < 2 * sigma) > 0.9


def test_hillside_picks_agree_with_the_published_ones(data):
    folder = data / "field/hillside"
    gathers = [read_traces(path) for path in sorted(folder.glob("*.dat"), key=lambda path: int(path.stem))]
    lines = (folder / "picks.sgt").read_text().splitlines()
    position, (source, receiver, time) = np.loadtxt(lines[2:59])[:, 0], np.loadtxt(lines[61:]).T
    traces = TraceStream.of(gathers).headers
    same_source = np.isclose(position[source.astype(int) - 1, None], traces.source_position)
    rows = np.argmax(same_source & np.isclose(position[receiver.astype(int) - 1, None], traces.receiver_position), 1)
    error, sigma = errors_ms(gathers, traces.record[rows], traces.channel[rows], time)
    assert np.mean(np.abs(error) <= 2) > 0.74
    assert np.mean(np.abs(error) < 2 * sigma) > 0.85
    assert np.nanmedian(np.abs(error)) < 1.5


def test_vibroseis_picks_follow_one_lobe_along_the_deep_refractor(data):
    record = read_traces(data / "field/poland/ffid_231.sgy")
    offset = 25 * (np.arange(561, 843) - 701.5)
    gather = Gather(record.samples[2:], record.interval, 0.0, headers(231, 0, offset))
    picks = pick_first_breaks(TraceStream.of([gather])).times
    far = picks.take(np.abs(offset[picks.channel - 1]) > 2300)
    amplitude = gather.samples[far.channel - 1, np.round(far.time / gather.interval).astype(int)]
    assert len(picks) > 0.95 * len(offset)
    assert abs(np.sign(amplitude).mean()) > 0.9
    assert np.mean(np.abs(np.diff(far.time, 2)) < 0.008) > 0.85
