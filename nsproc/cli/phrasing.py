"""Versions, summaries and reports in words."""

from datetime import datetime
from typing import TYPE_CHECKING, Any

from nsproc.cli.terminal import say, say_json
from nsproc.core import labels

if TYPE_CHECKING:
    from nsproc.project import Report, StepResult, Version


def headline(version: "Version") -> str:
    return labels.headline(version.summary)


def kind(version: "Version") -> str:
    return "stack" if version.is_stack else str(version.type)


def when(time: datetime) -> str:
    return time.astimezone().strftime("%Y-%m-%d %H:%M:%S")


def as_json(version: "Version") -> dict[str, Any]:
    names = ("kind", "wave", "hash", "summary", "line", "name", "author", "created", "message")
    return {"ref": version.ref, "version": version.number, **{name: getattr(version, name) for name in names}}


def say_step(step: "StepResult") -> None:
    if step.state == "planned":
        say(f"{', '.join(step.paths)}: would run {step.name}")
    for version in step.versions:
        if step.state == "unchanged":
            say(f"{version.ref}: up to date")
        elif version.line is not None or len(step.versions) == 1:
            say(f"{version.ref}: {headline(version)}")
    indent = "  " if step.paths else ""
    for choice in step.chosen:
        say(f"{indent}chose {choice}")
    for note in step.notes:
        say(f"{indent}{note}")
    for version in step.versions[1:]:
        if version.kind == "survey":
            say(f'{indent}Survey "{version.name}" remembers {headline(version)}.')


def say_report(report: "Report", json: bool = False) -> None:
    if json:
        steps = [vars(step) | {"versions": [as_json(version) for version in step.versions]} for step in report.steps]
        say_json({"steps": steps, "failures": report.failures})
        return
    for step in report.steps:
        say_step(step)
