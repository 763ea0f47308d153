"""Importing SEG-Y and writing statics into it, against segyio: `python benchmarks/files.py [GIGABYTES]`.

The size is that of the import; statics go into a file of half that. Ours are whole commands, with the start of Python,
and end with everything on the disk. The peer is timed from opening the file, which is in the system's cache for both.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import segyio
from segyio import TraceField as Field
from timing import print_table, seconds

import nsproc
from nsproc.core.statics import Statics, StationStatics

CHANNELS, SAMPLES, SPACING = 500, 1000, 10  # m
EAST, NORTH = 500_000, 5_600_000
TEN_WORDS = (
    *(Field.FieldRecord, Field.TraceNumber, Field.SourceX, Field.SourceY, Field.GroupX, Field.GroupY),
    *(Field.SourceGroupScalar, Field.ReceiverGroupElevation, Field.SourceSurfaceElevation, Field.ElevationScalar),
)
TURNS = (
    None,
    None,
    None,
    1,
)  # threads; the two sides take turns, as a machine's speed drifts, and each has its best of three
STATIC_WORDS = (Field.SourceStaticCorrection, Field.GroupStaticCorrection)


def write_line(path: Path, gigabytes: float) -> int:
    """A rolling split spread in IBM floats, whose samples are noise and so hardly compress. Returns the shots."""
    shots = max(2, round(gigabytes * 1e9 / (CHANNELS * (240 + 4 * SAMPLES))))
    random = np.random.default_rng(0)
    segyio.tools.from_array2D(path, random.standard_normal((CHANNELS, SAMPLES), np.float32), dt=2000)
    record = np.fromfile(path, np.uint8, offset=3600).reshape(CHANNELS, -1)
    with path.open("rb+") as file:
        file.seek(3600)
        for shot in range(shots):
            receiver = EAST + SPACING * (shot + np.arange(CHANNELS))
            source = EAST + SPACING * (shot + CHANNELS // 2)
            values = (shot + 1, np.arange(CHANNELS) + 1, source, NORTH, receiver, NORTH, 1, 900, 900, 1)
            for at, value in zip(TEN_WORDS, values, strict=True):
                width = 2 if at in (Field.SourceGroupScalar, Field.ElevationScalar) else 4
                record[:, at - 1 : at - 1 + width].view(f">i{width}")[:, 0] = value
            record[:, 240:] = np.roll(record[:, 240:], 4, axis=1)
            file.write(record.data)
        file.flush()
        os.fsync(file.fileno())
    return shots


def command(project: Path, *words: object, threads: int | None = None) -> None:
    """Run nsproc, on all cores or on so many."""
    cores = None
    if threads and hasattr(os, "sched_setaffinity"):
        cores = partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[:threads])
    call = [sys.executable, "-m", "nsproc", "-p", str(project), *map(str, words)]
    subprocess.run(call, check=True, capture_output=True, preexec_fn=cores)


def row(work: str, times: list[float], peers: list[float], target: str) -> tuple[str, ...]:
    ours, single, peer = min(times[:-1]), times[-1], min(peers)
    return work, f"{ours:.2f} s", f"{single:.2f} s", f"{peer:.2f} s", f"{peer / ours:.2f} ×", target


def read_with_segyio(path: Path) -> None:
    with segyio.open(path, ignore_geometry=True) as file:
        for first in range(0, file.tracecount, CHANNELS):
            file.trace.raw[first : first + CHANNELS]
        for at in TEN_WORDS:
            file.attributes(at)[:]


def importing(folder: Path, gigabytes: float) -> tuple[str, ...]:
    path, times, peers = folder / "line.sgy", [], []
    shots = write_line(path, gigabytes)
    for threads in TURNS:
        if threads is None:
            peers.append(seconds(partial(read_with_segyio, path), 1))
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            nsproc.Project.create(place := Path(scratch) / "project").close()
            times.append(seconds(partial(command, place, "import", "traces", path, "--line", "L", threads=threads), 1))
            with nsproc.Project.open(place) as project, segyio.open(path, ignore_geometry=True) as file:
                traces = project.get("L/raw")
                assert np.array_equal(traces.headers.receiver_x, file.attributes(Field.GroupX)[:])
                for shot in (0, shots // 2, shots - 1):
                    theirs = file.trace.raw[shot * CHANNELS : (shot + 1) * CHANNELS]
                    assert np.array_equal(traces.read(shot + 1).samples, theirs)
    path.unlink()
    return row(f"import of a {gigabytes:g} GB SEG-Y into Zarr, hashes included", times, peers, "1 ×")


def write_with_segyio(path: Path, static_at: dict[tuple[int, int], int]) -> None:
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        for header in file.header:
            source = static_at[header[Field.SourceX], header[Field.SourceY]]
            receiver = static_at[header[Field.GroupX], header[Field.GroupY]]
            header.update({Field.SourceStaticCorrection: source, Field.GroupStaticCorrection: receiver})


def static_words(path: Path) -> np.ndarray:
    with segyio.open(path, ignore_geometry=True) as file:
        file.mmap()
        return np.array([file.attributes(at)[:] for at in STATIC_WORDS])


def exporting(folder: Path, gigabytes: float) -> tuple[str, ...]:
    path, place = folder / "line.sgy", folder / "statics"
    station = np.arange(write_line(path, gigabytes) + CHANNELS)
    x, random = EAST + SPACING * station, np.random.default_rng(1)
    nsproc.Project.create(place).close()
    command(place, "import", "traces", path, "--line", "L")
    times, peers = [], []
    for threads in TURNS:
        ms = random.integers(-60, 0, len(station))  # new ones each time, so that every header must change
        static_at = {(east, NORTH): value for east, value in zip(x.tolist(), ms.tolist(), strict=True)}
        with nsproc.Project.open(place) as project:
            line = project.get("L/geometry")
            ends = (
                StationStatics(**end.columns(), static=ms[np.searchsorted(x, end.x)] / 1000)
                for end in (line.sources, line.receivers)
            )
            project.save("L/statics", Statics(*ends, datum=900.0, replacement_velocity=2000.0))
        times.append(seconds(partial(command, place, "export", "headers", "L/statics", path, threads=threads), 1))
        ours = static_words(path)
        if threads is None:
            peers.append(seconds(partial(write_with_segyio, path, static_at), 1))
            assert ours.all() and np.array_equal(ours, static_words(path))
            with path.open("rb+") as file:  # or our next run would wait for the peer's writing
                os.fsync(file.fileno())
    return row(f"`export headers` into a {gigabytes:g} GB SEG-Y", times, peers, "2 ×")


if __name__ == "__main__":
    warnings.simplefilter("ignore", nsproc.NsprocWarning)
    size = float(sys.argv[1]) if len(sys.argv) > 1 else 2.0
    with tempfile.TemporaryDirectory() as temporary:
        rows = exporting(Path(temporary), size / 2), importing(Path(temporary), size)
    print_table(("work", "nsproc", "on one core", "segyio", "ratio", "at least"), *rows)
