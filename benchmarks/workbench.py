"""Stepping to the next record of 300 traces × 2,000 samples in Chromium, from the key to the painted frame.

The peer is segyio reading the same record and Matplotlib drawing it as filled wiggles of the same size. Only the
records that are stepped through are long; the rest of the line has full headers, picks and model, and few samples.
`python benchmarks/workbench.py TRACES...` takes other sizes of line.
"""

import shutil
import statistics
import sys
import tempfile
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import segyio
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from playwright.sync_api import Page, sync_playwright
from timing import print_table, seconds

import nsproc
from nsproc.core import Gather, LayeredModel, Picks, PickTimes, TraceHeaders
from nsproc.core.columns import Array
from nsproc.core.recorded import TraceBlock
from nsproc.web.server import Workbench

CHANNELS, SAMPLES, INTERVAL, SPACING = 300, 2000, 0.001, 5.0
STEPS = 8  # of each kind
LONG = 2 * STEPS + 4  # records, with those that are fetched ahead
SLOW, FAST, THICKNESS = 600.0, 2400.0, 15.0

STEP = """(shown) => new Promise((done) => {
  const plot = document.querySelector(".picks-gather"), start = performance.now();
  const frame = () => plot.dataset.shown === shown
    ? setTimeout(() => done((performance.now() - start) / 1e3)) : requestAnimationFrame(frame);
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "n", bubbles: true }));
  requestAnimationFrame(frame);
})"""


def headers_of(records: range) -> TraceHeaders:
    record, channel = (grid.ravel() for grid in np.meshgrid(records, np.arange(1, CHANNELS + 1), indexing="ij"))
    source, receiver = (record + CHANNELS / 2 + 0.5) * SPACING, (record + channel) * SPACING
    level = {
        f"{end}_{name}": np.full(len(record), 100.0) for end in ("source", "receiver") for name in ("y", "elevation")
    }
    return TraceHeaders(record=record, channel=channel, source_x=source, receiver_x=receiver, **level)


def arrival(headers: TraceHeaders) -> Array:
    distance = np.abs(headers.receiver_x - headers.source_x)
    return np.minimum(distance / SLOW, distance / FAST + 2 * THICKNESS * np.sqrt(SLOW**-2 - FAST**-2))


def write_records(path: Path, records: range, count: int) -> Path:
    headers, random = headers_of(records), np.random.default_rng(0)
    after = np.maximum(np.arange(count) * INTERVAL - arrival(headers)[:, None], 0)
    samples = np.sin(2 * np.pi * 35 * after) * np.exp(-6 * after) + random.normal(0, 0.03, after.shape)
    block = TraceBlock.of(Gather(samples.astype(np.float32), INTERVAL, 0.0, headers))
    nsproc.formats.write_segy(path, None, [(block, headers)], len(headers))
    return path


def make_line(folder: Path, records: int) -> nsproc.Project:
    project = nsproc.Project.create(folder / "project")
    files = [write_records(folder / "long.sgy", range(1, LONG + 1), SAMPLES)]
    if records > LONG:
        files.append(write_records(folder / "short.sgy", range(LONG + 1, records + 1), 4))
    project.import_traces(files, line="L")
    headers = headers_of(range(1, records + 1))
    times = PickTimes(record=headers.record, channel=headers.channel, time=arrival(headers)).replace(uncertainty=1e-3)
    project.save("L/picks", Picks(times))
    line = project.get("L/geometry").receivers
    places = {name: line[name][np.argsort(line.position)] for name in ("position", "x", "y", "elevation")}
    vp, thickness = np.tile([SLOW, FAST], (len(line), 1)), np.full((len(line), 1), THICKNESS)
    project.save("L/model", LayeredModel(**places, vp=vp, thickness=thickness))
    return project


def peer(path: Path) -> None:
    with segyio.open(path, ignore_geometry=True) as file:
        samples, times = file.trace.raw[:CHANNELS], file.samples
    figure = Figure(figsize=(10, 6), dpi=100)
    axes = figure.subplots()
    for place, trace in enumerate(samples / np.abs(samples).max(axis=1, keepdims=True)):
        axes.plot(place + trace, times, "k", linewidth=0.5)
        axes.fill_betweenx(times, place, place + np.maximum(trace, 0), color="k", linewidth=0)
    FigureCanvasAgg(figure).draw()


def step_through(page: Page, address: str) -> tuple[float, list[float], list[float]]:
    """The time to open the line; steps after a look at each record; and steps with no pause to fetch ahead in."""
    page.goto(address)
    page.wait_for_selector("#view[data-ready]")
    start = time.perf_counter()
    page.evaluate("location.hash = '#/picks?line=L&model=model'")
    page.wait_for_selector("[data-shown='shot 1']")
    opening = time.perf_counter() - start
    assert "misfit" in page.inner_text(".picks-caption"), page.inner_text("#status")
    page.keyboard.press("t")  # all 2,000 samples in view
    paced = []
    for record in range(2, STEPS + 2):
        page.wait_for_timeout(500)
        paced.append(page.evaluate(STEP, f"shot {record}"))
    return opening, paced, [page.evaluate(STEP, f"shot {record}") for record in range(STEPS + 2, 2 * STEPS + 2)]


def measure(page: Page, traces: int) -> list[tuple[str, ...]]:
    records = max(LONG, -(-traces // CHANNELS))
    with tempfile.TemporaryDirectory() as folder, make_line(Path(folder), records) as project:
        server = Workbench(project)
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        try:
            opening, paced, hurried = step_through(page, server.address)
        finally:
            page.goto("about:blank")
            server.stop()
            thread.join()
        theirs = seconds(lambda: peer(Path(folder) / "long.sgy"), 2)
    line = f"{records * CHANNELS:,} traces"
    rows: list[tuple[str, ...]] = [(f"open a line of {line}", f"{opening:.1f} s", "", "", "", "")]
    for name, steps in (("next record", paced), ("next record, without a pause", hurried)):
        ours = statistics.median(steps)
        figures = (f"{value * 1e3:.0f} ms" for value in (ours, max(steps), theirs))
        rows.append((f"{name}, {line}", *figures, f"{ours / theirs:.2f}", "200 ms"))
    return rows


def main() -> None:
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        sys.exit("There is no browser to measure the workbench in. Install chromium.")
    warnings.simplefilter("ignore")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(300_000)
        rows = [row for traces in map(int, sys.argv[1:] or (0, 1_000_000)) for row in measure(page, traces)]
    print_table(("work", "nsproc, median", "slowest", "peer", "ratio", "limit"), *rows)


if __name__ == "__main__":
    main()
