"""S waves come out from behind P waves, on records made of known plane waves."""

import numpy as np
import pytest

from nsproc import NsprocError, processing
from nsproc.core import Component, Gather, TraceHeaders, TraceStream

OFFSET = np.arange(1, 97) * 2.0
TIME = np.arange(700) * 0.001


def wave(velocity, delay=0.05, offset=OFFSET):
    phase = (np.pi * 35 * (TIME - delay - np.abs(offset)[:, None] / velocity)) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def gather(samples, record=1, offset=OFFSET, **columns):
    places = {"source_x": 0, "source_y": 0, "source_position": 0, "receiver_y": 0}
    channels = {"record": [record] * len(offset), "channel": np.arange(len(offset)) + 1}
    return Gather(
        samples, 0.001, 0.0, TraceHeaders(**channels, **places, receiver_x=offset, receiver_position=offset, **columns)
    )


def misfit(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


@pytest.mark.parametrize(("limit", "kept"), [({"max_velocity": 900}, 400), ({"min_velocity": 800}, 2000)])
def test_fk_keeps_one_velocity_on_both_sides_of_the_shot(limit, kept):
    offset = np.concatenate([-OFFSET[::-1], OFFSET])

    filtered = processing.fk_filter(
        gather(wave(400, offset=offset) + wave(2000, offset=offset), offset=offset), **limit
    )

    inner = (np.abs(offset) > 40) & (np.abs(offset) < 150)
    assert misfit(filtered.samples[inner], wave(kept, offset=offset)[inner]) < 0.1


def test_polarization_weights_motion_by_its_direction_and_linearity():
    steep, flat = wave(np.inf, 0.1), wave(np.inf, 0.3)
    envelope = np.exp(-(((TIME - 0.55) / 0.05) ** 2))
    vertical = 0.96 * steep + envelope * np.cos(2 * np.pi * 35 * TIME)
    inline = 0.28 * steep + flat + envelope * np.sin(2 * np.pi * 35 * TIME)
    components = np.repeat([Component.VERTICAL, Component.INLINE], 96)
    record = gather(np.vstack([vertical, inline]), offset=np.tile(OFFSET, 2), component=components)

    filtered = processing.polarization_filter(record, "horizontal", window=0.05).samples[96:]

    assert filtered[0, 100] == pytest.approx(0.28**3, rel=1e-3)
    assert filtered[0, 300] == pytest.approx(1, rel=1e-3)
    assert np.abs(filtered[0, 480:]).max() < 0.01


@pytest.mark.parametrize(
    ("order", "signs"), [("measured", [1, -1, -1]), ("alternating", [1, -1]), ("halves", [1, 1, -1, -1])]
)
def test_opposite_blows_of_unequal_strength_cancel_the_p_waves(order, signs):
    p, s = 0.5 * wave(2000), wave(400, 0.15)
    blows = [gather((1 + place) * (p + sign * s), record=7 + place) for place, sign in enumerate(signs)]

    (combined,) = processing.subtract_opposite_blows(TraceStream.of(blows), order)

    assert combined.headers.record[0] == 7
    assert misfit(combined.samples, s) < 1e-3


def test_blows_in_one_direction_are_not_subtracted():
    with pytest.raises(NsprocError, match="same polarity"):
        list(processing.subtract_opposite_blows(TraceStream.of([gather(wave(400), record) for record in (1, 2)])))


def test_the_ready_flow_reverses_one_side(project):
    project.run("s-traces", line="L1", component="all", reverse_side="before")

    before, after = (project.get(f"L1/{name}").read(4) for name in ("raw", "s-traces"))
    np.testing.assert_array_equal(after.samples, before.samples * np.where(before.headers.offset < 0, -1, 1)[:, None])
