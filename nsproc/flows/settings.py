"""Sharing out `--set NAME=VALUE` among the flows of a call."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from nsproc.core.errors import UsageError
from nsproc.core.names import suggestion
from nsproc.flows.flow_file import Flow
from nsproc.flows.parameters import Parameter, declared
from nsproc.flows.registry import find_module


@dataclass(frozen=True)
class FlowSettings:
    """What the caller set for one flow."""

    parameters: dict[str, Any] = field(default_factory=dict)
    steps: dict[str, dict[str, Any]] = field(default_factory=dict)  # by module
    shared: set[str] = field(default_factory=set)  # parameters that were set by their bare name

    def over(self, weaker: "FlowSettings") -> "FlowSettings":
        steps = {m: weaker.steps.get(m, {}) | self.steps.get(m, {}) for m in weaker.steps | self.steps}
        shared = self.shared | (weaker.shared - set(self.parameters))
        return FlowSettings(weaker.parameters | self.parameters, steps, shared)


def share_out(
    flows: Sequence[Flow], settings: Mapping[str, Any], *, among: str | None = "flow in this call"
) -> list[FlowSettings]:
    """The settings of each flow. `among` describes the flows in an error; if None, unknown names are passed over."""
    shares = [FlowSettings() for _ in flows]
    for key, value in sorted(settings.items(), key=lambda item: "." in item[0]):  # the more specific wins
        owner, _, name = key.rpartition(".")
        taken = False
        offering = [flow for flow in flows if _offers(flow, name, value)]
        for flow, share in zip(flows, shares, strict=True):
            if not owner and offering and flow not in offering and _choices(flow, name):
                continue  # `method=ccsw` is meant for the flow that has such a method
            if owner in ("", flow.name) and name in flow.parameters:
                share.parameters[name] = value
                (share.shared.discard if owner else share.shared.add)(name)
                taken = True
            elif owner and name in _step_parameters(flow, owner):
                share.steps.setdefault(owner, {})[name] = value
                taken = True
        if among and not taken:
            known = _settable(flows, qualified=bool(owner))
            steps = [step for step in _settable(flows, qualified=True) if step.endswith(f".{key}")]
            raise UsageError(
                f'No {among} has a parameter "{key}". '
                + (f'Did you mean "{steps[0]}"?' if steps else suggestion(key, known))
            )
    return shares


def as_recorded(settings: Mapping[str, Any]) -> dict[str, Any]:
    """With NumPy numbers and arrays as JSON can hold them."""
    return {name: _built_in(value) for name, value in settings.items()}


def _built_in(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_built_in(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _choices(flow: Flow, name: str) -> list[str]:
    return [str(choice).lower() for choice in flow.parameters[name].choices] if name in flow.parameters else []


def _offers(flow: Flow, name: str, value: Any) -> bool:
    return str(value).lower() in _choices(flow, name)


def parameters_fed_by(flow: Flow, name: str) -> list[Parameter]:
    """The modules' parameters that take the value of the flow's parameter `name`."""
    return [
        item
        for step in flow.steps
        if (module := find_module(step.module))
        for item in declared(module)
        if step.parameters.get(item.name) == f"${{{name}}}"
    ]


def refuse_double_meanings(flows: Sequence[Flow], shares: Sequence[FlowSettings], waves: Sequence[str | None]) -> None:
    """A bare name may not name the outputs of two flows, nor a P and an S velocity. A wave may be unknown yet."""
    for name in set().union(*(share.shared for share in shares)):
        takers = [(f, wave) for f, share, wave in zip(flows, shares, waves, strict=True) if name in share.shared]
        writers = [flow for flow, _ in takers if any(item.writes for item in parameters_fed_by(flow, name))]
        meanings = {
            item.remembered.format(wave=_fixed_wave(flow, name) or wave)
            for flow, wave in takers
            for item in parameters_fed_by(flow, name)
            if item.remembered and wave
        }
        if len(writers) > 1 or len(meanings) > 1:
            options = " or ".join(f"--set {flow.name}.{name}=..." for flow, _ in takers)
            raise UsageError(f'"{name}" means different things in the flows of this call. Use {options}')


def _fixed_wave(flow: Flow, name: str) -> str | None:
    """The wave of the step that takes the flow's parameter `name`, if the flow's text spells it out."""
    waves = (step.parameters.get("wave") for step in flow.steps if f"${{{name}}}" in step.parameters.values())
    return next((wave for wave in waves if wave in ("p", "s")), None)


def _step_parameters(flow: Flow, module_name: str) -> list[str]:
    module = find_module(module_name) if any(step.module == module_name for step in flow.steps) else None
    return list(module.model_fields) if module else []


def _settable(flows: Sequence[Flow], *, qualified: bool) -> list[str]:
    if not qualified:
        return list({name for flow in flows for name in flow.parameters})
    own = [f"{flow.name}.{name}" for flow in flows for name in flow.parameters]
    return own + [
        f"{s.module}.{name}" for flow in flows for s in flow.steps for name in _step_parameters(flow, s.module)
    ]
