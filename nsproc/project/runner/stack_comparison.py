"""Stacking a line with several static solutions, on an equal footing."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nsproc.core import notes
from nsproc.core.errors import UsageError
from nsproc.core.names import STACKING, suggestion
from nsproc.core.statics import SAME_DATUM
from nsproc.core.traces import Component
from nsproc.flows.flow_file import parse_flow
from nsproc.flows.modules.stacking import Stacking
from nsproc.flows.settings import as_recorded
from nsproc.project.archive import Archive
from nsproc.project.companions import find_on_line
from nsproc.project.results import Observer, Report, Version
from nsproc.project.runner.running import run_flows
from nsproc.project.staleness import warn_if_stale

NONE = "none"
FLOW = "compare-statics"
_OWN = ("statics", "receiver_statics", "vp_vs")  # the parameters of stacking that the comparison sets itself
_ROLES = {"statics": "P solutions", "receiver_statics": "S solutions", "residual_statics": "residual parts"}


@dataclass(frozen=True)
class StackComparison:
    """The stack made with each solution, under the name that the solution was given by."""

    stacks: dict[str, Version]
    report: Report

    @property
    def power(self) -> dict[str, float]:
        """The share of the traces' power that survives stacking: 0 for noise, 1 for identical traces."""
        return {name: float(stack.summary["stack_power"]) for name, stack in self.stacks.items()}


def compare_statics(
    archive: Archive,
    line: str,
    solutions: Sequence[str],
    *,
    traces: str,
    velocities: str | None,
    vp_vs: float | None,
    settings: Mapping[str, Any],
    message: str | None,
    observer: Observer | None,
) -> StackComparison:
    """Write one flow that stacks with each solution, and run it."""
    archive.find(f"line:{line}")
    records = archive.find(f"{line}/{traces.removeprefix(f'{line}/')}", "traces")
    parts = {name: _parts(archive, name, records) for name in solutions}
    held = find_on_line(archive, velocities, "model", records, STACKING, option="--velocities")
    used = [version for part in parts.values() for version, _ in part.values()]
    if len(datums := [datum for version in used if (datum := version.summary.get("datum_m")) is not None]) > 1:
        _refuse_several_datums(np.array(datums))
    warn_if_stale(archive, dict.fromkeys(used))
    if vp_vs is None and (any(version.wave != "p" for version in used) or (held and held.wave == "ps")):
        vp_vs = _known_ratio(archive, line, held)
    shared = _checked(settings) | ({"vp_vs": vp_vs} if vp_vs is not None else {})
    reading = _reading(archive, records, traces.removeprefix(f"{line}/"), converted=vp_vs is not None)
    steps, outputs = [*reading], {}
    for name, part in parts.items():
        label = name.replace(f"{line}/", "").replace("@", "-v")
        outputs[name] = output = f"{'ps-' * (vp_vs is not None)}compared-{label}"
        own = shared | {role: reference for role, (_, reference) in part.items()}
        picked = velocities.removeprefix(f"{line}/") if velocities else f"{output}-velocities"
        steps += [] if velocities else [{"pick_velocities": own | {"output": picked}}]
        steps += [{"stack_traces": own | {"velocities": picked, "output": output}}]
    text = f"name: {FLOW}\nsteps:\n" + "".join(f"  - {json.dumps(step, ensure_ascii=False)}\n" for step in steps)
    flow = parse_flow(text, FLOW, FLOW)
    report = run_flows(archive, [flow], lines=[line], settings={}, message=message, observer=observer)
    return StackComparison({name: archive.find(f"{line}/{output}") for name, output in outputs.items()}, report)


def _parts(archive: Archive, solution: str, records: Version) -> dict[str, tuple[Version, str]]:
    """Each of the names that + joins, with its version, under the parameter that takes it."""
    if solution == NONE:
        return {}
    whole = archive.head(f"{records.line}/{solution.partition('@')[0]}") and "+" not in solution.partition("@")[2]
    parts: dict[str, tuple[Version, str]] = {}
    for name in [solution] if whole else solution.split("+"):
        version = find_on_line(archive, name.strip(), "statics", records)
        assert version is not None
        role = "receiver_statics" if version.wave == "s" else "statics"
        role = role if "datum_m" in version.summary else "residual_statics"
        if role in parts:
            raise UsageError(f'"{solution}" has two {_ROLES[role]}. Join at most one P, one S and one residual.')
        parts[role] = version, name.strip().removeprefix(f"{records.line}/")
    if "receiver_statics" in parts and "statics" not in parts:
        raise UsageError(f'"{solution}" has no P statics for the sources. Name both, as in statics+{solution}.')
    return parts


def _refuse_several_datums(datums: np.ndarray) -> None:
    if np.ptp(datums) > SAME_DATUM:
        raise UsageError(
            f"The solutions lead to datums of {notes.listed(np.unique(datums).tolist())} m, so their stacks would not "
            "line up. Bring them to one with the module change_datum, or compute them again."
        )


def _known_ratio(archive: Archive, line: str, held: Version | None) -> float:
    heads = [held] if held else archive.line_heads(line)[::-1]
    known = [head for head in heads if head.type.form and head.wave == "ps"]
    known.sort(key=lambda head: head.name.startswith("ps-compared-"))
    if not known:
        raise UsageError("S statics call for a PS stack. Give its --vp-vs, or run `ps-stack` first.")
    ratio = float(archive.load(known[0]).vp_vs)
    notes.inform(f"The PS stacks are binned for a Vp/Vs of {ratio:.3g}, as {known[0].ref} were.")
    return ratio


def _checked(settings: Mapping[str, Any]) -> dict[str, Any]:
    known = [name for name in Stacking.model_fields if name not in _OWN]
    for name in settings:
        if name not in known:
            raise UsageError(f'The stacks have no setting "{name}". {suggestion(name, known)}')
    return as_recorded(settings)


def _reading(archive: Archive, records: Version, name: str, *, converted: bool) -> list[dict[str, Any]]:
    """The steps that deliver the vertical component, or for PS waves the radial one."""
    if records.is_stack:
        raise UsageError(f"{records.ref} is a stack already. Name the shot records.")
    if not converted:
        return [{"read_traces": {"traces": name, "component": "vertical"}}]
    present = np.unique(archive.located_stream(records).headers.component)
    if Component.INLINE in present and Component.RADIAL not in present:
        return [{"read_traces": {"traces": name}}, {"rotate": {}}, {"select_traces": {"component": "radial"}}]
    return [{"read_traces": {"traces": name, "component": "radial" if Component.RADIAL in present else "horizontal"}}]
