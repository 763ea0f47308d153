"""The `surface-wave-statics` flow on `meadow`, as a whole command, against swprocess imaging its records alone."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import swprocess
from swprocess.wavefieldtransforms import PhaseShift
from timing import DATA, print_table, seconds

import nsproc
from nsproc.core.traces import Component

MEADOW = DATA / "synthetic" / "meadow" / "meadow.sgy"


def image_every_shot() -> None:
    """One image of the longer side of each vertical record: far less than the flow does."""
    line = nsproc.formats.read_traces(MEADOW)
    for record in np.unique(line.headers.record):
        shot = line.take((line.headers.record == record) & (line.headers.component == Component.VERTICAL))
        offset = shot.headers.receiver_x - shot.headers.source_x
        offset *= np.sign(np.median(offset)) or 1
        traces = zip(shot.samples[offset > 0], offset[offset > 0], strict=True)
        sensors = [swprocess.Sensor1C(trace, shot.interval, x, 0, 0) for trace, x in traces]
        array = swprocess.Array1D(sensors, swprocess.Source(0, 0, 0))
        PhaseShift.transform(array, np.linspace(100, 900, 200), {"fmin": 5, "fmax": 60})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        project = nsproc.Project.create(Path(folder) / "project")
        project.import_traces(MEADOW, line="L")
        project.run("first-breaks", "refraction-statics", line="L", datum=455)
        command = [sys.executable, "-m", "nsproc", "-p", f"{folder}/project", "run", "surface-wave-statics", "--force"]
        command += ["--line", "L", "--set", "p_model=model", "--set", "base_depth=45"]
        ours = seconds(lambda: subprocess.run(command, check=True, capture_output=True), 2)
    peer = seconds(image_every_shot, 1)
    print_table(
        ("work", "nsproc", "swprocess, one image for each shot", "peer / nsproc"),
        ("`surface-wave-statics` on `meadow`", f"{ours:.1f} s", f"{peer:.1f} s", f"{peer / ours:.1f}"),
    )
