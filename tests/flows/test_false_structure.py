"""A near-surface anomaly longer than the spread bends the reflectors without harming the stack."""

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::nsproc.core.errors.NsprocWarning")

TROUGH = 12.0  # m of 620 m/s in place of 2200 m/s
SAG = 2 * TROUGH * (1 / 620 - 1 / 2200)
REFLECTOR = 2 * (220 / 2200 + 130 / 2420 + 150 / 2684)  # the third


def horizon(project):
    """The time of the third reflector's peak in each bin away from the line's ends."""
    (stack,) = project.get("L/stack")
    stack = stack.take(np.abs(stack.headers.receiver_position - 500) < 420)
    peak = np.argmax(stack.samples * (np.abs(stack.times - REFLECTOR - 0.02) < 0.05), axis=1)
    before, at, after = (stack.samples[np.arange(len(peak)), peak + step] for step in (-1, 0, 1))
    return stack.times[peak] + stack.interval * (before - after) / (2 * (before - 2 * at + after))


def test_model_statics_remove_a_false_structure_that_residual_statics_leave(empty):
    empty.run(
        "model-line",
        line="L",
        shot_count=34,
        receiver_count=200,
        channel_count=64,
        component_count=1,
        anomaly=TROUGH,
        ground_roll=0,
    )
    datum = empty.get("L/true-statics").datum
    empty.run("elevation-statics", line="L", datum=datum, replacement_velocity=2200, output="elevation")
    empty.run("stack", line="L", statics="elevation")
    false = horizon(empty)
    empty.run("first-breaks", "refraction-statics", "stack", line="L")
    true = horizon(empty)
    assert np.ptp(false) > 0.8 * SAG
    assert np.ptp(true) < 0.1 * SAG
    assert true.mean() == pytest.approx(REFLECTOR, abs=0.002)
