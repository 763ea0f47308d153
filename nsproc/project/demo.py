"""The main job, on a line whose earth is known."""

from pathlib import Path
from typing import Any

import numpy as np

from nsproc.core.errors import NsprocError
from nsproc.core.statics import Statics
from nsproc.project.archive import DATABASE
from nsproc.project.project import Project
from nsproc.project.results import Observer, Report, StepResult

_LINE = "L1"
_MARK = "nsproc demo"  # the message of the demo's runs, by which it knows its own project
_EARTH: dict[str, Any] = {
    "shot_count": 40,
    "receiver_count": 160,
    "channel_count": 96,
    "component_count": 3,
    "anomaly": 6.0,
}
_SKIP = 0.025  # s; a cycle of the first breaks


def run_demo(folder: Path, on_step: Observer) -> Project:
    """Make the demo's project, or run the job again in one that the demo made."""
    project = Project.open(folder) if (folder / DATABASE).exists() else Project.create(folder)
    if (runs := project.runs()) and runs[-1].message != _MARK:
        raise NsprocError(f"{folder} holds a project of your own. Give the demo a new folder.")
    demo = _Demo(project, folder, on_step)
    chapters = (
        ("A three-component line over a known earth, with a trough of weathering and a Vs of its own", demo.model),
        ("P statics from the first breaks", demo.p_statics),
        ("The PP stack, before and after", demo.pp_stacks),
        ("A corrected pick, and what follows from it", demo.correction),
        ("S statics from the ground roll", demo.s_statics),
        ("The PS stack, before and after", demo.ps_stacks),
        ("The statics and the stacks in SEG-Y", demo.exports),
        ("Against the truth", demo.verdict),
    )
    for number, (title, chapter) in enumerate(chapters, 1):
        demo.say("", f"== {number} of {len(chapters)}. {title} ==")
        chapter()
    return project


class _Demo:
    def __init__(self, project: Project, folder: Path, on_step: Observer) -> None:
        self._project, self._folder, self._on_step = project, folder, on_step
        self._pictures: list[str] = []
        self._exports: list[str] = []

    def say(self, *lines: str) -> None:
        self._on_step(StepResult("demo", "done", notes=lines))

    def model(self) -> None:
        self._run("model-line", **_EARTH)

    def p_statics(self) -> None:
        truth = self._get("true-statics")
        self._run("first-breaks")
        (record, channel), time = self._spoiled_pick()
        self.say(f"To have something to correct, the pick of record {record}, channel {channel} is put a cycle late.")
        self._show(self._project.edit(f"{_LINE}/picks", picks={(record, channel): time + _SKIP}, message="A slip"))
        self._run("refraction-statics", datum=truth.datum, replacement_velocity=round(truth.replacement_velocity))

    def pp_stacks(self) -> None:
        self._run("elevation-statics")
        self._trial("stack", "stack-before", statics="elevation-statics")
        self._run("stack")
        self._run("add-statics")

    def correction(self) -> None:
        trace, time = self._spoiled_pick()
        self._show(self._project.edit(f"{_LINE}/picks", picks={trace: time}, message="Back on the first break"))
        self.say(f"Now stale: {', '.join(stale.version.ref for stale in self._project.status())}.", "$ nsproc rerun")
        self._project.rerun(message=_MARK, on_step=self._briefly)
        for name in ("picks", "statics"):
            difference = self._project.diff(f"{_LINE}/{name}")
            told = (*difference.lines[:4], *difference.why)
            self.say(f"$ nsproc diff {_LINE}/{name}", *(f"  {line}" for line in told))
        self._plot("record", "raw")
        self._plot("picks", "picks")
        self._plot("p-model", "model")
        self._plot("p-statics", "statics", "total-statics", "true-statics", view="compare")

    def s_statics(self) -> None:
        velocity = round(self._get("true-s-statics").replacement_velocity)
        self._run("surface-wave-statics", p_model="model", replacement_velocity=velocity)
        self._plot("vs-section", "vs-section")

    def ps_stacks(self) -> None:
        self._run("ps-stack")
        ratio = self._get("ps-velocities").vp_vs
        self._run("add-statics", statics="sw-statics", other="ps-residual-statics", output="total-s-statics")
        self._run("scale-statics", factor=ratio, wave="s")
        self._trial("ps-stack", "ps-stack-before", receiver_statics="s-scaled-statics", vp_vs=ratio)
        self._trial("ps-stack", "ps-stack-true", statics="true-statics", receiver_statics="true-s-statics", vp_vs=ratio)
        self._trial("stack", "stack-true", statics="true-statics")
        self._run("pp-time")
        self._plot("s-statics", "sw-statics", "total-s-statics", "s-scaled-statics", "true-s-statics", view="compare")
        self._plot("pp-stacks", "stack-before", "stack", "stack-true")
        self._plot("ps-stacks", "ps-stack-before", "ps-stack", "ps-stack-true")
        self._plot("ps-in-pp-time", "stack", "ps-in-pp-time")

    def exports(self) -> None:
        self._export("raw", statics=f"{_LINE}/total-statics", time_scalar=-10)
        self._export("stack")
        self._export("ps-stack")

    def verdict(self) -> None:
        self.say("Error of the statics, as mean ± standard deviation:")
        for label, name, truth in (
            ("P, refraction", "statics", "true-statics"),
            ("P, refraction and residuals", "total-statics", "true-statics"),
            ("S, scaled P statics", "s-scaled-statics", "true-s-statics"),
            ("S, surface waves", "sw-statics", "true-s-statics"),
            ("S, surface waves and residuals", "total-s-statics", "true-s-statics"),
        ):
            error = 1e3 * _errors(self._get(name), self._get(truth))
            self.say(f"  {label:<33}{error.mean():6.2f} ± {error.std():.2f} ms")
        self.say("Stack power, as a share of that with the true statics:")
        for label, name, truth in (
            ("PP, elevation statics", "stack-before", "stack-true"),
            ("PP, refraction and residuals", "stack", "stack-true"),
            ("PS, scaled P statics", "ps-stack-before", "ps-stack-true"),
            ("PS, surface waves and residuals", "ps-stack", "ps-stack-true"),
        ):
            self.say(f"  {label:<33}{100 * self._figure(name) / self._figure(truth):6.0f} %")
        true_ratio = self._get("true-statics").replacement_velocity / self._get("true-s-statics").replacement_velocity
        self.say(
            f"Vp/Vs is {true_ratio:.2f}; moveout gives {self._get('ps-velocities').vp_vs:.2f}, "
            f"and matching the events {self._figure('ps-in-pp-time', 'vp_vs'):.2f}.",
            f"Pictures in {self._folder}: {', '.join(self._pictures)}",
            f"SEG-Y in {self._folder}: {', '.join(self._exports)}",
            f"Next: nsproc -p {self._folder} ls",
        )

    def _spoiled_pick(self) -> tuple[tuple[int, int], float]:
        """A trace near the middle of the line, and its true time."""
        times = self._get("true-picks").times
        row = len(times) // 2 + _EARTH["channel_count"] // 3
        return (int(times.record[row]), int(times.channel[row])), float(times.time[row])

    def _get(self, name: str) -> Any:
        return self._project.get(f"{_LINE}/{name}")

    def _figure(self, name: str, figure: str = "stack_power") -> float:
        return float(self._project.show(f"{_LINE}/{name}").summary[figure])

    def _run(self, flow: str, brief: bool = False, **settings: Any) -> None:
        words = (f" --set {name}={str(value).lower()}" for name, value in settings.items())
        self.say(f"$ nsproc run {flow} --line {_LINE}{''.join(words)}")
        on_step = self._briefly if brief else self._on_step
        self._project.run(flow, line=_LINE, settings=settings, message=_MARK, on_step=on_step)

    def _trial(self, flow: str, output: str, **settings: Any) -> None:
        """A stack for comparison: without residuals, and with velocities of its own."""
        self._run(flow, brief=True, **settings, find_residuals=False, velocities=f"{output}-velocities", output=output)

    def _briefly(self, step: StepResult) -> None:
        self._on_step(StepResult(step.name, step.state, step.paths, step.versions))

    def _show(self, report: Report) -> None:
        for step in report.steps:
            self._on_step(step)

    def _plot(self, file: str, name: str, *beside: str, view: str | None = None) -> None:
        self._pictures.append(f"{file}.png")
        others = [f"{_LINE}/{other}" for other in beside]
        self._project.plot(f"{_LINE}/{name}", self._folder / self._pictures[-1], view=view, beside=others)

    def _export(self, name: str, **options: Any) -> None:
        self._exports.append(f"{_LINE}.sgy" if name == "raw" else f"{name}.sgy")
        file = self._folder / self._exports[-1]
        self._show(self._project.export_segy(f"{_LINE}/{name}", file, force=True, **options))


def _errors(found: Statics, truth: Statics) -> np.ndarray:
    """At the receivers, and for P waves at the sources too."""
    ends = ((found.receivers, truth.receivers), (found.sources, truth.sources))[: 2 if found.wave == "p" else 1]
    return np.concatenate([mine.static - true.static[true.find(mine)] for mine, true in ends])
