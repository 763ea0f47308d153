"""A flow as a form holds it: written out as YAML, and checked field by field."""

import io
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from pydantic import ValidationError
from ruamel.yaml import YAML

from nsproc.flows.binding import flow_values, is_on, step_values
from nsproc.flows.faults import faults_in
from nsproc.flows.flow_file import Flow, FlowParameter
from nsproc.flows.registry import find_module
from nsproc.flows.settings import FlowSettings

_YAML_WIDTH = 4096  # values are never folded


@dataclass(frozen=True)
class DraftStep:
    module: str
    parameters: dict[str, Any] = field(default_factory=dict)
    when: bool | dict[str, Any] = True


@dataclass(frozen=True)
class Draft:
    name: str
    steps: list[DraftStep]
    description: str = ""
    parameters: dict[str, FlowParameter] = field(default_factory=dict)

    @classmethod
    def of(cls, flow: Flow) -> Self:
        steps = [DraftStep(step.module, step.parameters, step.when) for step in flow.steps]
        return cls(flow.name, steps, flow.description, flow.parameters)

    def text(self) -> str:
        parameters = {
            name: {key: value for key, value in asdict(item).items() if value not in (None, "", [])} or None
            for name, item in self.parameters.items()
        }
        steps = [{s.module: s.parameters} | ({} if s.when is True else {"when": s.when}) for s in self.steps]
        document = {"name": self.name, "description": self.description, "parameters": parameters, "steps": steps}
        yaml, text = YAML(), io.StringIO()
        yaml.width = _YAML_WIDTH
        yaml.indent(mapping=2, sequence=4, offset=2)
        yaml.dump({key: value for key, value in document.items() if value}, text)
        return text.getvalue()


@dataclass(frozen=True)
class Problem:
    """`step` counts from 0. Without a `parameter` it concerns the whole step, and without a `step` the flow."""

    text: str
    step: int | None = None
    parameter: str | None = None


def field_problems(flow: Flow, settings: FlowSettings) -> Iterator[Problem]:
    """All that the modules refuse, where a run stops at the first. The flow must have passed `check_names`."""
    values = flow_values(flow, settings, "p")
    for place, step in enumerate(flow.steps):
        module = find_module(step.module)
        if module is None or not is_on(step, values):
            continue
        try:
            module(**step_values(step, values, settings.steps.get(step.module, {})))
        except ValidationError as error:
            for fault in faults_in(error):
                text = "This needs a value." if fault.missing else f"{fault.reason[:1].upper()}{fault.reason[1:]}."
                yield Problem(text, place, fault.parameter)
