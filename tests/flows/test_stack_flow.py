import numpy as np
import pytest

from nsproc import formats, synthetic
from nsproc.core.recorded import TraceBlock


def test_ridge_statics_are_complete_and_its_reflector_is_flat(empty, data):
    folder = data / "synthetic" / "ridge"
    empty.import_traces(folder / "ridge.sgy", line="R")
    empty.run("first-breaks", "refraction-statics", "stack", line="R", datum=930, replacement_velocity=3000)
    truth = np.genfromtxt(folder / "truth.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    parts = [empty.get(f"R/{name}") for name in ("statics", "residual-statics")]
    total = sum(np.concatenate([part.sources.static, part.receivers.static]) for part in parts)
    error = 1e3 * total - truth["p_static_ms"] - truth["reflection_residual_ms"]
    error = error[(np.abs(truth["distance"] - 2000) <= 1700) & (truth["defect"] != "dead")]
    (stack,) = empty.get("R/stack")
    samples = stack.samples[np.abs(stack.headers.source_position - 2000) <= 1700]
    fine = np.arange(0.6, 0.64, 1e-4)
    time = 1e3 * fine[(samples @ np.sinc((stack.times[:, None] - fine) / stack.interval)).argmax(axis=1)]
    bend = np.quantile(np.abs(time - np.median(time)), 0.9)
    print(f"statics {error.std():.2f} ms; reflector at {np.median(time):.1f} ms, 90 % within {bend:.2f} ms")
    assert error.std() <= 1.2
    assert np.median(time) == pytest.approx(620, abs=8)
    assert bend <= 2


def test_a_line_stacks_without_statics_and_again_by_receiver_with_the_same_velocities(empty, cli, tmp_path):
    line = synthetic.reflection_line(shots=12, receivers=60, channels=60, components=1, ground_roll=0)
    blocks = ((TraceBlock.of(gather), gather.headers) for gather in line.traces)
    formats.write_segy(tmp_path / "line.sgy", None, blocks, len(line.traces.headers), description=["A line"])
    empty.import_traces(tmp_path / "line.sgy", line="L")
    brute = ("run", "stack", "--line", "L", "--set", "statics=none", "--set", "find_residuals=false")
    cli(empty, *brute)
    cli(empty, *brute, "--set", "find_velocities=false", "--set", "by=receiver", "--set", "output=receivers")
    assert empty.get("L/stack").headers.fold.sum() == 12 * 60
    assert np.isnan(empty.get("L/stack").headers.datum).all()
    assert empty.get("L/receivers").headers.fold.tolist() == [12] * 60
    assert "residual-statics" not in cli(empty, "ls", "L").out
