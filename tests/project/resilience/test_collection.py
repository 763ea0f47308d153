"""`gc` removes debris and what it is told to, and nothing else."""

import shutil

import pytest

from nsproc import NsprocError


def held(project):
    return {path.name for path in project.trace_store.iterdir()}


@pytest.fixture
def superseded(project, filter_flow, small_segy):
    """L1/filtered@1 has a segment of its own; L1/filtered@2 shares that of L1/raw."""
    project.run(filter_flow, line="L1")
    project.import_traces(small_segy, line="L1", name="filtered")
    return project


def test_only_debris_goes_and_the_plan_comes_first(superseded, cli):
    store, kept = superseded.trace_store, held(superseded)
    debris, foreign = {"a" * 32 + ".zarr", "partial-" + "b" * 32}, {"mine.zarr", "partial-notes"}
    for name in debris | foreign:
        shutil.copytree(store / min(kept), store / name)

    plan = cli(superseded, "gc", "--dry-run").out

    assert {name for name in held(superseded) if name in plan} == debris
    assert held(superseded) == kept | debris | foreign
    cli(superseded, "gc")
    assert held(superseded) == kept | foreign


def test_dropping_needs_consent_and_keeps_the_history(superseded, cli):
    assert "To drop: the samples of L1/filtered@1" in cli(superseded, "gc", "--drop", "L1/filtered@1", status=2).out
    assert len(held(superseded)) == 2

    cli(superseded, "gc", "--drop", "L1/filtered@1", "--yes")

    assert len(held(superseded)) == 1
    assert superseded.verify().ok
    assert len(superseded.log("L1/filtered")) == 2
    for use in (superseded.get, superseded.revert, lambda reference: superseded.tag(reference, "late")):
        with pytest.raises(NsprocError, match="dropped"):
            use("L1/filtered@1")


def test_a_segment_stays_while_any_kept_version_shares_it(superseded):
    superseded.revert("L1/filtered@1")

    assert superseded.gc(drop=["L1/filtered@1", "L1/filtered@2"]).removed == ()
    assert superseded.verify().ok


def test_the_newest_the_tagged_and_their_sources_are_kept(superseded):
    superseded.tag("L1/filtered@1", "delivered")
    superseded.tag("L1/statics", "delivered")
    superseded.edit("L1/raw", kill=[(1, 1)])
    superseded.rerun()

    for reference, why in (("L1/raw@2", "newest"), ("L1/filtered@1", "delivered"), ("L1/raw@1", "made from it")):
        with pytest.raises(NsprocError, match=why):
            superseded.gc(drop=reference)

    superseded.untag("L1/filtered", "delivered")
    with pytest.raises(NsprocError, match="L1/statics@1 was made from it"):
        superseded.gc(drop="L1/raw@1")
    superseded.untag("L1/statics", "delivered")
    assert [version.ref for version in superseded.gc(drop="L1/raw@1").dropped] == ["L1/raw@1"]
