"""Any sequence of imports, edits, runs, tags, reverts and `gc` agrees with a simple model of the project."""

import shutil
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from nsproc import NsprocError, Project

SOURCE = {"picks": "raw", "model": "picks", "statics": "model"}
NAMES = st.sampled_from(["raw", *SOURCE])
PLACES = st.integers(0, 20)


@dataclass(frozen=True)
class Expected:
    """What a version must be for ever."""

    hash: str
    source: int | None = None  # the place, in the history of its input, of what it was computed from
    corrections: dict = field(default_factory=dict)


class Processing(RuleBasedStateMachine):
    def __init__(self, start, segy, scratch):
        super().__init__()
        self.segy = segy
        self.project = Project.open(shutil.copytree(start, Path(tempfile.mkdtemp(dir=scratch)) / "project"))
        self.history = {name: [Expected(self.head(name), 0 if name in SOURCE else None)] for name in ["raw", *SOURCE]}
        self.tags, self.dropped = {}, set()

    def teardown(self):
        assert self.project.verify().ok
        self.project.close()

    def head(self, name):
        return self.project.show(f"L1/{name}").hash

    def lags(self, name):
        inputs = self.history[SOURCE[name]]
        return inputs[self.history[name][-1].source].hash != inputs[-1].hash

    def amend(self, name, **changes):
        """A version follows if, and only if, the content differs."""
        if self.head(name) != self.history[name][-1].hash:
            self.history[name].append(replace(self.history[name][-1], hash=self.head(name), **changes))

    def computed(self, name):
        source = len(self.history[SOURCE[name]]) - 1
        self.history[name].append(replace(self.history[name][-1], hash=self.head(name), source=source))

    def needed_traces(self):
        needed = set()
        for name, place in [*self.tags.items(), *((name, len(past) - 1) for name, past in self.history.items())]:
            while name in SOURCE:
                name, place = SOURCE[name], self.history[name][place].source
            needed.add(place)
        return needed

    @rule(start_time=st.sampled_from([None, 0.002]))
    def import_traces(self, start_time):
        self.project.import_traces(self.segy, line="L1", start_time=start_time)
        self.amend("raw")
        assert self.project.import_traces(self.segy, line="L1", start_time=start_time).made == []

    @rule(channel=st.integers(1, 3))
    def kill_trace(self, channel):
        self.project.edit("L1/raw", kill=[(8, channel)])
        self.amend("raw")

    @rule(record=st.integers(2, 3), time=st.sampled_from([None, 0.06, 0.07]))
    def correct_pick(self, record, time):
        self.project.edit("L1/picks", picks={(record, 20): time})
        self.amend("picks", corrections=self.history["picks"][-1].corrections | {record: time})

    @rule(again=st.booleans())
    def run(self, again):
        if again:
            self.project.rerun()
        else:
            self.project.run("first-breaks", "refraction-statics", line="L1", datum=440, replacement_velocity=2900)
        for name in SOURCE:
            if self.lags(name):
                self.computed(name)

    @rule(name=NAMES, place=PLACES)
    def tag(self, name, place):
        place %= len(self.history[name])
        if name == "raw" and place in self.dropped:
            return
        self.project.tag(f"L1/{name}@{place + 1}", "kept", force=True)
        self.tags[name] = place

    @rule(name=NAMES, place=PLACES)
    def revert(self, name, place):
        past = self.history[name]
        place %= len(past)
        if name == "raw" and place in self.dropped:
            with pytest.raises(NsprocError, match="dropped"):
                self.project.revert(f"L1/raw@{place + 1}")
        elif self.project.revert(f"L1/{name}@{place + 1}").made:
            past.append(past[place])
        assert self.head(name) == past[-1].hash
        assert past[-1].hash == past[place].hash or place in self.dropped

    @rule(place=PLACES)
    def drop(self, place):
        place %= len(self.history["raw"])
        if place in self.needed_traces():
            with pytest.raises(NsprocError, match="cannot be dropped"):
                self.project.gc(drop=f"L1/raw@{place + 1}")
            assert self.project.gc().removed == ()
        else:
            self.project.gc(drop=f"L1/raw@{place + 1}")
            self.dropped.add(place)

    @invariant()
    def versions_are_numbered_in_order_and_never_change(self):
        for name, past in self.history.items():
            found = sorted((version.number, version.hash) for version in self.project.log(f"L1/{name}"))
            assert found == [(number, version.hash) for number, version in enumerate(past, 1)]

    @invariant()
    def tags_stay(self):
        assert {name: self.project.show(f"L1/{name}@kept").number - 1 for name in self.tags} == self.tags

    @invariant()
    def all_below_a_changed_input_is_stale(self):
        names = list(SOURCE)
        first = next((place for place, name in enumerate(names) if self.lags(name)), len(names))
        assert [item.version.name for item in self.project.status()] == names[first:]

    @invariant()
    def corrections_hold(self):
        times = self.project.get("L1/picks").times
        for record, time in self.history["picks"][-1].corrections.items():
            found = times.time[(times.record == record) & (times.channel == 20)].tolist()
            assert found == ([] if time is None else [time])


def test_any_sequence_of_work_agrees_with_the_model(processed_folder, small_segy, tmp_path):
    run_state_machine_as_test(
        lambda: Processing(processed_folder, small_segy, tmp_path),
        settings=settings(
            max_examples=4, stateful_step_count=20, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
        ),
    )
