"""Modules, flows and past runs, for the flow builder."""

import inspect
import re
from dataclasses import asdict
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel

from nsproc.core.errors import NsprocError
from nsproc.flows import Module, TraceModule, TraceSource
from nsproc.flows.binding import check_names
from nsproc.flows.drafts import Draft, Problem, field_problems
from nsproc.flows.flow_file import Flow, parse_flow
from nsproc.flows.parameters import choices_of, declared
from nsproc.flows.registry import all_modules
from nsproc.flows.settings import share_out
from nsproc.web.serving import OpenProject, plain

router = APIRouter(prefix="/api")

_ORIGIN = "the flow"
_RUNS_SHOWN = 200


class Trial(BaseModel):
    draft: Draft
    line: str
    settings: dict[str, Any] = {}


class Saving(BaseModel):
    draft: Draft
    after: int
    message: str | None = None


@router.get("/modules")
def modules() -> Any:
    """Every module, with the declarations of its parameters."""
    return plain([_module(module) for module in all_modules().values()])


@router.get("/flows")
def flows(project: OpenProject) -> list[str]:
    """The names of the ready flows, then of the project's own."""
    return project.flows()


@router.get("/flows/draft")
def draft(name: str, project: OpenProject) -> Any:
    """A flow as a form holds it, with its text. `ref` names the version, and is null for a ready flow."""
    flow = project._flow(name)
    ref = flow.origin if flow.origin.startswith("flow:") else None
    return {"draft": plain(Draft.of(flow)), "text": flow.text, "ref": ref}


@router.post("/flows/check")
def check(trial: Trial, project: OpenProject) -> Any:
    """The draft's YAML, and either its problems or what a run on the line would do. Nothing is stored."""
    text, flow, planned = trial.draft.text(), None, []
    try:
        flow = parse_flow(text, _ORIGIN, "")
        check_names(flow)
        problems = list(field_problems(flow, share_out([flow], trial.settings)[0]))
        if not problems:
            planned = project.run(flow, line=trial.line, settings=trial.settings, dry_run=True).steps
    except NsprocError as error:
        problems = [_placed(str(error), flow)]
    plan = [{"paths": step.paths, "state": step.state} for step in planned]
    return {"text": text, "problems": plain(problems), "plan": plan}


@router.post("/flows")
def save(saving: Saving, project: OpenProject) -> dict[str, str]:
    """Store a draft as the version of its flow that follows number `after`, which is 0 for a new flow."""
    text = saving.draft.text()
    report = project.save_flow(text, after=saving.after, message=saving.message)
    return {"ref": report.steps[0].versions[0].ref, "text": text}


@router.get("/runs")
def runs(line: str, project: OpenProject) -> Any:
    """The latest runs on a line, newest first."""
    return plain(project.runs(line, last=_RUNS_SHOWN))


def _module(module: type[Module]) -> dict[str, Any]:
    return {
        "name": module.name,
        "help": inspect.cleandoc(module.__doc__ or ""),
        "streams": issubclass(module, TraceSource | TraceModule),
        "parameters": [
            asdict(item) | {"choices": choices_of(module.model_fields[item.name].annotation)}
            for item in declared(module)
        ],
    }


def _placed(message: str, flow: Flow | None) -> Problem:
    """An error that names a line of the YAML belongs to the step on that line."""
    found = re.match(rf"{_ORIGIN}(?:, line (\d+))?: ", message)
    if found is None:
        return Problem(message)
    begun = [at for at, step in enumerate(flow.steps) if step.line <= int(found[1] or 0)] if flow else []
    return Problem(message[found.end() :], max(begun, default=None))
