"""The manual says what the code does."""

import re
from pathlib import Path

import pytest

from docs.reference import generate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return re.sub(r"```.*?```", "", text(page), flags=re.DOTALL)


def links(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_reference_is_that_of_todays_code():
    stale = [name for name, written in generate.pages().items() if text(generate.HERE / name) != written]
    assert stale == [], "run `make reference`"


def test_every_link_leads_somewhere_and_every_page_is_linked():
    found = [(page, *link) for page in PAGES for link in links(page)]
    broken = [link for link in found if not link[1].exists() or (link[2] and link[2] not in anchors(link[1]))]

    assert broken == []
    assert set(PAGES[1:]) - {target for page, target, _ in found if target != page} == set()


def test_the_commands_and_flags_that_pages_show_exist():
    commands = dict(generate.all_commands())
    unknown = []
    for page in PAGES:
        for call in re.findall(r"(?:^|`)(nsproc [a-z][^`\n#&|]*)(?=`|$|[#&|])", text(page), re.MULTILINE):
            words = call.split()
            command = commands.get(" ".join(words[:3])) or commands.get(" ".join(words[:2]))
            if command is None:
                unknown += [(page.name, call)] if f"`{call}`" in text(page) else []
                continue
            flags = {"--help", *(flag for item in command.params for flag in item.opts + item.secondary_opts)}
            unknown += [(page.name, call, word) for word in words if word.startswith("--") and word not in flags]
    assert unknown == []


def test_the_tests_that_pages_name_exist():
    named = {
        path for page in PAGES for path in re.findall(r"`(?:python )?((?:tests|benchmarks|nsproc)/[\w/.]+)", text(page))
    }
    assert [path for path in sorted(named) if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("page", sorted((ROOT / "docs" / "methods").glob("[a-z]*.md")), ids=lambda page: page.stem)
def test_a_method_says_when_it_fails_and_where_it_comes_from(page):
    assert {"assumptions", "when-it-fails", "source"} <= anchors(page)


def test_the_python_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}

    for code in re.findall(r"```python\n(.*?)```", text(ROOT / "docs" / "python.md"), re.DOTALL):
        exec(code, names)

    with names["project"] as project:
        assert project.show("L1/statics@delivered").number == 2
    assert names["image"].shape == (200, len(names["frequency"]))
