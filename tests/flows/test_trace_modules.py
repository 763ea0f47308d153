import numpy as np
import pytest

from nsproc import NsprocError, processing


@pytest.fixture
def through(project, write):
    def run(*steps, read="{}"):
        lines = [f"read_traces: {read}", *steps, "save_traces: {output: out}"]
        project.run(write("flow.yaml", "steps:\n" + "".join(f"  - {line}\n" for line in lines)), line="L1")
        return project.get("L1/out")

    return run


def test_reading_selects_by_record_offset_and_side(through, project):
    records = project.get("L1/raw").records

    headers = through(read=f"{{records: {records[2]}-{records[3]}, max_offset: 50, side: after}}").headers

    assert set(headers.record) == set(records[2:4])
    assert len(headers) == 10
    assert ((headers.offset > 0) & (headers.offset <= 50)).all()


def test_kill_and_reverse_touch_only_the_chosen_traces(through, project):
    out = through("kill: {channels: [1, 3-4]}", "reverse_polarity: {channels: 6}")

    for before, after in zip(project.get("L1/raw"), out, strict=True):
        factor = np.ones((40, 1))
        factor[[0, 2, 3]], factor[5] = 0, -1
        np.testing.assert_array_equal(after.samples, before.samples * factor)
        assert np.flatnonzero(after.headers.dead).tolist() == [0, 2, 3]


def test_modules_apply_in_order(through, project):
    out = through("bandpass: {corners: [5, 10, 80, 100]}", "agc: {window: 0.1}")

    expected = processing.agc(processing.bandpass(next(iter(project.get("L1/raw"))), [5, 10, 80, 100]), 0.1)
    np.testing.assert_array_equal(next(iter(out)).samples, expected.samples)


def test_an_empty_selection_is_refused(through):
    with pytest.raises(NsprocError, match="selects nothing"):
        through(read="{component: radial}")


def test_picking_behind_a_zero_phase_filter_warns(project, write):
    flow = write(
        "f.yaml", "steps:\n  - read_traces\n  - bandpass: {corners: [5, 10, 80, 100]}\n  - pick_first_breaks\n"
    )

    assert any("bandpass spreads energy" in warning for warning in project.run(flow, line="L1").steps[0].warnings)


def test_a_change_to_an_earlier_trace_module_is_not_taken_for_the_same_job(through):
    once, twice = (through(f"set_header: {{column: scale, value: '{n}'}}", read="{records: '1'}") for n in (1, 2))

    np.testing.assert_array_equal(twice.read(1).samples, 2 * once.read(1).samples)
