"""A user's corrections are versions, and outlive the picker."""

from dataclasses import replace

import numpy as np
import pytest

from nsproc import NsprocError
from nsproc.core import Picks, PickTimes


def times(project, reference="L1/picks"):
    picks = project.get(reference).times
    return dict(zip(zip(picks.record.tolist(), picks.channel.tolist(), strict=True), picks.time, strict=True))


def pick_again(project):
    assert project.run("first-breaks", line="L1", max_offset=300).made


def test_moved_killed_and_shifted_picks_survive_the_picker(project, cli, write):
    before = times(project)
    write("fix.csv", "record,channel,action,time_ms\n2,6,kill,\n3,,shift,-4\n")
    cli(project, "edit", "L1/picks", "fix.csv", "--pick", "2:5=33.25", "-m", "by eye")
    assert project.run("first-breaks", line="L1").made == []

    pick_again(project)

    after = times(project)
    assert after[2, 5] == 0.03325
    assert (2, 6) not in after
    assert after[3, 10] == pytest.approx(before[3, 10] - 0.004, abs=3e-4)
    assert len(after) < len(before) - 1  # the picker did run, with its new limit
    assert project.show("L1/picks@2").message == "by eye"
    assert project.reproduce("L1/picks").identical


def test_the_same_edit_twice_makes_one_version(project):
    for reference, edits in (
        ("L1/picks", {"shift": {3: 0.002}}),
        ("L1/raw", {"reverse": [(None, 2)], "shift": {3: 0.002}}),
    ):
        assert project.edit(reference, **edits).made
        assert not project.edit(reference, **edits).made


def test_an_edited_export_comes_back_as_corrections(project, tmp_path):
    project.export_picks("L1/picks", tmp_path / "p.csv")
    assert project.import_picks(tmp_path / "p.csv", line="L1").made == []
    heading, first, _, *rest = (tmp_path / "p.csv").read_text().splitlines()
    cells = first.split(",")
    cells[heading.split(",").index("time_ms")] = "77.5"
    (tmp_path / "p.csv").write_text("\n".join([heading, ",".join(cells), *rest]))
    moved, left_out = list(times(project))[:2]

    project.import_picks(tmp_path / "p.csv", line="L1")
    pick_again(project)

    assert times(project)[moved] == 0.0775
    assert left_out not in times(project)
    assert project.show("L1/picks").summary["corrections"] == 2


def test_picks_changed_in_python_are_corrections(project):
    picks = project.get("L1/picks")
    later = np.where(picks.times.record == 4, picks.times.time + 0.003, picks.times.time)

    project.save("L1/picks", replace(picks, times=picks.times.replace(time=later)))
    pick_again(project)

    assert times(project)[4, 20] == times(project, "L1/picks@1")[4, 20] + 0.003


def test_trace_edits_reach_the_picks_and_copy_no_samples(project, small_segy):
    project.edit("L1/picks", picks={(3, 5): 0.05})
    before = times(project)

    project.edit("L1/raw", kill=[(None, 7)], reverse=[(2, 9)], shift={3: -0.01})
    project.import_traces(small_segy, line="L1")
    project.rerun()

    old, new = project.get("L1/raw@1").read(2), project.get("L1/raw").read(2)
    np.testing.assert_array_equal(new.samples[8], -old.samples[8])
    assert not new.samples[6].any()
    assert len(list(project.trace_store.iterdir())) == 1
    after = times(project)
    assert not any(channel == 7 for _, channel in after)
    assert after[3, 20] == pytest.approx(before[3, 20] - 0.01, abs=5e-4)
    assert after[3, 5] == pytest.approx(0.04)  # still on the sample that the user chose


def test_revert_takes_corrections_back_for_good(project):
    project.edit("L1/picks", picks={(2, 5): 0.5})
    project.revert("L1/picks")
    pick_again(project)

    assert times(project)[2, 5] < 0.2


def test_an_edit_of_a_version_that_is_no_longer_the_newest_is_refused(project):
    project.edit("L1/picks@1", picks={(2, 5): 0.03})

    with pytest.raises(NsprocError, match="L1/picks@2 was saved after"):
        project.edit("L1/picks@1", picks={(2, 5): 0.04})


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("record,channel,time_ms\n99,1,20\n", "record 99 channel 1"),
        ("record,channel,time\n2,1,20\n", "time_ms"),
        ("record,channel,time_ms\n2,1,\n", "line 2"),
        ("record,channel,action\n2,1,mute\n", "kill"),
        ("record,channel,time_ms\n2,1,20\n2,1,30\n", "line 3"),
    ],
)
def test_a_bad_corrections_file_changes_nothing(project, write, text, hint):
    with pytest.raises(NsprocError, match=hint):
        project.edit("L1/picks", write("fix.csv", text))

    assert project.show("L1/picks").number == 1


def test_changing_one_record_stores_only_its_blocks(empty):
    record, channel = np.indices((400, 500)).reshape(2, -1) + 1
    time = np.random.default_rng(0).random(len(record))
    empty.save("L/picks", Picks(PickTimes(record=record, channel=channel, time=time)))
    empty.close()
    size = (empty.folder / "project.db").stat().st_size

    empty.edit("L/picks", picks={(200, c): 0.001 * c for c in range(1, 501)})
    empty.close()

    assert (empty.folder / "project.db").stat().st_size - size < 100_000
    np.testing.assert_array_equal(empty.get("L/picks@1").times.time, time)


def test_a_receiver_station_names_its_trace_in_every_record(project, cli):
    geometry = project.get("L1/geometry")
    station, numbers = geometry.receivers.station[7], geometry.receivers.station[geometry.relations.receiver]
    own = geometry.relations.take(numbers == station)

    cli(project, "edit", "L1/picks", "--kill-receiver", station)

    lost = set(times(project, "L1/picks@1")) - set(times(project))
    assert len(lost) > 1
    assert lost == set(zip(own.record.tolist(), own.channel.tolist(), strict=True))
    assert "no receiver 9999" in cli(project, "edit", "L1/raw", "--reverse-receiver", 9999, status=1).err


def test_a_shot_shift_is_exported_as_it_was_added_to_the_times(empty, tmp_path):
    empty.save("L/picks", Picks(PickTimes(record=[1], channel=[1], time=[0.02], uncertainty=0.0005)))
    empty.edit("L/picks", shift={1: -0.004})
    empty.export_picks("L/picks", tmp_path / "p.csv")

    row = np.genfromtxt(tmp_path / "p.csv", delimiter=",", names=True)
    assert [row[name] for name in ("time_ms", "shift_ms", "uncertainty_ms")] == pytest.approx([16, -4, 0.5])


def test_the_record_of_an_edit_names_the_traces(project):
    project.edit("L1/picks", kill=[(2, 5), (3, 6)], shift={4: 0.001})

    assert "kill=(traces 2:5, 3:6) shift=(record 4)" in project.diff("L1/picks").why[0]
