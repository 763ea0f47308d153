from dataclasses import replace

import numpy as np
import pytest
import segyio

from nsproc import processing
from nsproc.core.errors import DataError, NsprocWarning
from nsproc.core.traces import carried_statics


@pytest.fixture
def flow(project, cli, write):
    def run(*steps, traces="raw", status=0):
        lines = "".join(f"  - {step}\n" for step in (f"read_traces: {{traces: {traces}}}", *steps))
        return cli(project, "run", write("flow.yaml", f"name: trial\nsteps:\n{lines}"), "--line", "L1", status=status)

    return run


@pytest.fixture
def line(project):
    """Records with a Ricker wavelet at 0.15 s, the geometry, the statics and a residual part."""
    geometry, statics = project.get("L1/geometry"), project.get("L1/statics")
    traces = project.get("L1/raw").map(lambda g: g.with_samples(np.tile(ricker(g.times - 0.15), (len(g), 1))))
    small = {end: getattr(statics, end) for end in ("sources", "receivers")}
    small = {end: table.replace(static=0.002 * np.sin(table.station)) for end, table in small.items()}
    return traces, geometry, statics, replace(statics, datum=np.nan, **small)


def ricker(t):
    return (1 - 2 * (np.pi * 40 * t) ** 2) * np.exp(-((np.pi * 40 * t) ** 2))


def test_events_move_by_the_sum_of_the_statics_and_come_back(line):
    traces, geometry, statics, residual = line
    both = processing.apply_statics(processing.apply_statics(traces, geometry, statics), geometry, residual)
    gather = both.read(record := int(both.records[2]))
    at = geometry.locate(gather.headers)
    sources, receivers = geometry.sources.take(at.source), geometry.receivers.take(at.receiver)
    total = sum(
        s.sources.static[s.sources.find(sources)] + s.receivers.static[s.receivers.find(receivers)]
        for s in (statics, residual)
    )
    assert gather.samples == pytest.approx(ricker(gather.times - 0.15 - total[:, None]), abs=1e-3)
    planned = both.headers.take(both.headers.record == record)
    assert planned.source_static + planned.receiver_static == pytest.approx(total)
    assert (planned.datum == 440).all()
    assert carried_statics(planned) == ["P datum", "P residual"]
    assert carried_statics(processing.remove_statics(both, geometry, statics).headers) == ["P residual"]
    back = processing.remove_statics(both, geometry).read(record)
    assert back.samples == pytest.approx(traces.read(record).samples, abs=2e-3)
    assert not back.headers.shifted.any()


def test_statics_go_in_once_and_only_those_in_come_out(line):
    traces, geometry, statics, residual = line
    shifted = processing.apply_statics(traces, geometry, residual)
    with pytest.raises(DataError, match="these residual statics already"):
        processing.apply_statics(shifted, geometry, residual)
    with pytest.raises(DataError, match="do not carry"):
        processing.remove_statics(shifted, geometry, statics)
    with pytest.raises(DataError, match="one datum"):
        processing.apply_statics(traces, geometry, statics, replace(statics, datum=450))


def test_a_missing_station_is_an_error_for_a_datum_and_zero_for_a_residual(line):
    traces, geometry, *solutions = line
    statics, residual = (replace(s, receivers=s.receivers.take(slice(1, None))) for s in solutions)
    with pytest.raises(DataError, match="no static for the receiver"):
        processing.apply_statics(traces, geometry, statics)
    with pytest.warns(NsprocWarning, match="counts as zero"):
        processing.apply_statics(traces, geometry, residual)


def test_stored_and_exported_traces_remember_their_statics(project, flow, cli, tmp_path):
    flow("apply_statics: {}", "save_traces: {output: flat}")
    assert "P datum" in cli(project, "show", "L1/flat").out
    assert "twice" in flow("apply_statics: {}", "save_traces: {output: again}", traces="flat", status=1).err
    assert "carry statics" in flow("snap_picks: {}", traces="flat").err
    refused = cli(project, "export", "segy", "L1/flat", "no.sgy", "--statics", "L1/statics", "--apply", status=1)
    assert "carries statics already" in refused.err

    cli(project, "export", "segy", "L1/flat", "flat.sgy")
    headers = project.get("L1/flat").headers
    with segyio.open(tmp_path / "flat.sgy", ignore_geometry=True) as file:
        assert file.attributes(103)[:] == pytest.approx(
            1e3 * (headers.source_static + headers.receiver_static), abs=0.5
        )

    cli(project, "import", "traces", "flat.sgy", "--line", "L1", "--as", "back")
    assert "bytes 103–104" in flow("apply_statics: {}", "save_traces: {output: twice}", traces="back").err
    flow("remove_statics: {statics: statics}", "save_traces: {output: undone}", traces="back")
    cli(project, "export", "segy", "L1/undone", "undone.sgy")
    with segyio.open(tmp_path / "undone.sgy", ignore_geometry=True) as file:
        assert not file.attributes(103)[:].any()


def test_a_long_flow_of_trace_modules_exports_and_draws(project, flow, cli, tmp_path):
    flow(
        "set_header: {column: dead, value: channel == 3}",
        "gain: {power: 1}",
        "notch: {frequency: 50}",
        "attenuate_surface_waves: {max_velocity: 400}",
        "mute_air_blast: {}",
        "spiking_deconvolution: {}",
        "predictive_deconvolution: {}",
        "butterworth: {low: 8, high: 90}",
        "resample: {interval: 0.004}",
        "mute_first_breaks: {}",
        "surgical_mute: {offsets: [0, 50], starts: [0.1, 0.2], ends: [0.12, 0.22]}",
        "mute: {offsets: [0], times: [0.02]}",
        "balance: {}",
        "save_traces: {output: clean}",
    )
    cli(project, "export", "segy", "L1/clean", "clean.sgy")
    with segyio.open(tmp_path / "clean.sgy", ignore_geometry=True) as file:
        assert segyio.tools.dt(file) == 4000
        assert not file.trace[2].any()
        assert np.sqrt(np.mean(file.trace[9][file.trace[9] != 0] ** 2)) == pytest.approx(1, rel=1e-4)
    for view in ("spectrum", "fk"):
        cli(project, "plot", "L1/clean", f"{view}.png", "--view", view, "--beside", "raw")
        assert (tmp_path / f"{view}.png").stat().st_size > 10_000
    assert "components" in cli(project, "plot", "L1/clean", "h.png", "--view", "hodogram", status=1).err


def test_receivers_take_and_give_back_the_second_solution(project, flow):
    first = project.get("L1/statics")
    project.save("L1/slow", replace(first, receivers=first.receivers.replace(static=-0.03), wave="s"))
    read, both = "raw, records: '1'", "{statics: statics, receiver_statics: slow}"
    flow(f"apply_statics: {both}", "save_traces: {output: flat}", traces=read)
    assert project.get("L1/flat").headers.receiver_static == pytest.approx(-0.03)

    flow(f"remove_statics: {both}", "save_traces: {output: back}", traces="flat")
    assert not project.get("L1/back").headers.shifted.any()
