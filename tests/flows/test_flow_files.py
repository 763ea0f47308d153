import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nsproc.core import limits
from nsproc.core.errors import FormatError, NsprocError
from nsproc.flows.flow_file import parse_flow
from nsproc.project.runner.stored_flows import find_flow

FLOW = """\
name: côté
parameters:
  window: 0.2
steps:
  - read_traces: {traces: raw}
  - bandpass:
      corners: [5, 10, 80, 100]
  - agc: {window: "${window}"}
"""


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_flow_means_the_same_however_an_editor_saved_it(tmp_path, encoding, end):
    (tmp_path / "Flow.YML").write_bytes(FLOW.replace("\n", end).encode(encoding))
    assert find_flow(None, tmp_path / "Flow.YML").text == FLOW


def test_one_byte_from_a_code_page_leaves_the_other_accents_alone(tmp_path):
    (tmp_path / "f.yaml").write_bytes(FLOW.encode() + "description: à 5 m".encode("cp1252"))
    flow = find_flow(None, tmp_path / "f.yaml")
    assert (flow.name, flow.description) == ("côté", "à 5 m")


def test_tabs_at_the_ends_of_lines_and_on_empty_ones_are_harmless():
    assert parse_flow(FLOW.replace("\n", "\t\n") + "\t\n", "f", "f").steps == parse_flow(FLOW, "f", "f").steps


def test_aliases_and_merged_parameters_work():
    flow = parse_flow("steps:\n- agc: &usual {window: 0.2}\n- agc: {<<: *usual}\n- agc: *usual", "f", "f")
    assert [step.parameters for step in flow.steps] == [{"window": 0.2}] * 3


def doubling(first, link):
    return f"a0: &a0 {first}\n" + "".join(f"a{n + 1}: &a{n + 1} {link(f'*a{n}')}\n" for n in range(9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (doubling("[x]", lambda a: f"[{', '.join([a] * 30)}]"), "at most 100,000 values"),
        (doubling("{x: 1}", lambda a: f"{{<<: [{', '.join([a] * 30)}]}}"), "at most 100,000 values"),
        (f"a: &a {'x' * 5000}\nb: [{'*a, ' * 500}]", "aliases unfold"),
        ("steps: &loop [*loop]", "nest at most"),
        ("steps: " + "[" * 40 + "]" * 40, "nest at most"),
        ("steps:\n" + "- " * 5000 + "x", "nest at most"),
        ("name: 0x" + "f" * 5000, "100 digits"),
        ("name: !!bool perhaps", "not valid YAML"),
        ('name: "\\ud800"', "single quotes"),
        (FLOW.replace("raw", "“raw”"), "line 5.*curly quotes"),
        (FLOW.replace("  - agc", "\t- agc"), "line 8.*Indent with spaces"),
        ("#" * (limits.FLOW_CHARACTERS + 1), "at most 1,000,000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_flow_past_a_limit_or_mistyped_is_refused_with_the_cause(text, message):
    with pytest.raises(FormatError, match=message):
        parse_flow(text, "f", "f")


def test_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "f.yaml").open("wb") as file:
        file.write(codecs.BOM_UTF8)
        file.truncate(limits.FLOW_BYTES + 1)
    with pytest.raises(FormatError, match="the limit"):
        find_flow(None, tmp_path / "f.yaml")


PIECES = [*"[]{}:,-?#|>'\"\t\n &*!%", "&a ", "*a ", "<<: ", "!!set ", "!!omap ", "!!binary ", "!!float ", "---\n"]
PIECES += ["when: ", "null", "1e999", ".nan", "2024-13-45", "${", "${window}", "choices: ", "default: ", "- "]
EDIT = st.tuples(st.integers(0, len(FLOW)), st.integers(0, 6), st.sampled_from(PIECES) | st.text(max_size=3))


@settings(max_examples=300)
@given(st.lists(EDIT, min_size=1, max_size=3))
def test_any_edit_gives_a_flow_or_an_error_with_its_line(edits):
    text = FLOW
    for place, removed, piece in edits:
        text = text[:place] + piece + text[place + removed :]
    try:
        assert parse_flow(text, "mine.yaml", "mine").steps
    except NsprocError as error:
        assert str(error).startswith("mine.yaml, line ")
