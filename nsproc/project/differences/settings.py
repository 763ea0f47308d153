"""Changes to flows, and to the settings of surveys and lines."""

from dataclasses import asdict
from difflib import SequenceMatcher

from nsproc.flows.flow_file import FlowStep, parse_flow
from nsproc.project import summaries
from nsproc.project.differences.change import Change, changed_entries, from_to, shown
from nsproc.project.settings import FlowText, LineSettings, SurveySettings

_SURVEY = {
    "datum_m": ("datum", "m"),
    "p_replacement_velocity_m_s": ("P replacement velocity", "m/s"),
    "s_replacement_velocity_m_s": ("S replacement velocity", "m/s"),
}


def compare_surveys(old: SurveySettings, new: SurveySettings) -> Change:
    changed = changed_entries(summaries.of_survey(old), summaries.of_survey(new))
    lines = [f"The {_SURVEY[name][0]} changed {from_to(a, b, _SURVEY[name][1])}." for name, (a, b) in changed.items()]
    return Change(lines, changed)


def compare_lines(old: LineSettings, new: LineSettings) -> Change:
    overrides = changed_entries(old.overrides, new.overrides)
    lines = [f"The survey changed {from_to(old.survey, new.survey)}."] * (old.survey != new.survey)
    lines += [f"The override of {name} changed {from_to(*pair)}." for name, pair in overrides.items()]
    return Change(lines, {"survey": [old.survey, new.survey], "overrides": overrides})


def compare_flows(old: FlowText, new: FlowText) -> Change:
    first, second = parse_flow(old.text, "the first flow", ""), parse_flow(new.text, "the second flow", "")
    lines = [f"The name changed {from_to(first.name, second.name)}."] * (first.name != second.name)
    lines += ["The description changed."] * (first.description != second.description)
    before, after = ({name: asdict(item) for name, item in flow.parameters.items()} for flow in (first, second))
    parameters = changed_entries(before, after)
    for name, (was, now) in parameters.items():
        if was is None or now is None:
            verb = "added" if was is None else "removed"
            lines.append(f"Parameter {name} was {verb}, with default {shown((was or now)['default'])}.")
        else:
            changed = changed_entries(was, now)
            lines += [f"Parameter {name}: {part} changed {from_to(*pair)}." for part, pair in changed.items()]
    steps = _compare_steps(first.steps, second.steps)
    lines += steps.lines
    only_comments = not lines and old.text != new.text
    lines += ["Only comments or layout changed; the steps and parameters are the same."] * only_comments
    return Change(lines, {"parameters": parameters, **steps.figures, "only_comments": only_comments})


def aligned(old: list[str], new: list[str]) -> dict[int, int]:
    """For the places in one list of modules, the places of the same modules in another, keeping their order."""
    blocks = SequenceMatcher(None, old, new, autojunk=False).get_matching_blocks()
    return {block.a + step: block.b + step for block in blocks for step in range(block.size)}


def _compare_steps(old: list[FlowStep], new: list[FlowStep]) -> Change:
    pairs = aligned([step.module for step in old], [step.module for step in new])
    change = Change(figures={f"steps_{verb}": [] for verb in ("added", "removed", "moved", "changed")})

    def tell(verb: str, place: int, step: FlowStep, text: str, **figures: object) -> None:
        change.lines.append(f"Step {place + 1}, {step.module}{text}.")
        change.figures[f"steps_{verb}"].append({"step": place + 1, "module": step.module, **figures})

    added = [place for place in range(len(new)) if place not in pairs.values()]
    for place, step in enumerate(old):
        if place not in pairs:
            moved = next((other for other in added if new[other].module == step.module), None)
            if moved is None:
                tell("removed", place, step, ", was removed")
                continue
            pairs[place] = added.pop(added.index(moved))
            tell("moved", moved, step, f", was moved from step {place + 1}", was=place + 1)
        other = new[pairs[place]]
        changed = changed_entries(step.parameters | {"when": step.when}, other.parameters | {"when": other.when})
        if changed:
            text = "; ".join(f"{name} changed {from_to(*pair)}" for name, pair in changed.items())
            tell("changed", pairs[place], step, f": {text}", parameters=changed)
    for place in added:
        given = ", ".join(f"{name} {shown(value)}" for name, value in new[place].parameters.items())
        tell("added", place, new[place], ", was added" + f" with {given}" * bool(given))
    return change
