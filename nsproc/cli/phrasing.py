"""Versions, summaries and reports in words."""

from datetime import datetime
from typing import TYPE_CHECKING, Any

from nsproc.cli.terminal import say, say_json
from nsproc.core.labels import labelled

if TYPE_CHECKING:
    from nsproc.project import Report, StepResult, Version

_HEADLINE = 4  # figures of a summary that fit beside a name


def headline(version: "Version") -> str:
    phrases = []
    for name, value in [entry for entry in version.summary.items() if entry[0] != "form"][:_HEADLINE]:
        label, text = labelled(name, value)
        counts = isinstance(value, int) and label == name.replace("_", " ") and label.endswith("s")
        phrases.append(f"{text} {label.removesuffix('s') if value == 1 else label}" if counts else f"{label} {text}")
    return ", ".join(phrases)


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
