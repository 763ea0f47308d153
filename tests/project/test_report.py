from html.parser import HTMLParser

import pytest

import nsproc
from nsproc.core.errors import NsprocWarning

MESSAGE = '<script>alert("x")</script> & more'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + "\n"


def test_report_stands_alone_and_says_where_the_statics_came_from(project, tmp_path):
    (line,) = project.lines()
    project.run("first-breaks", "refraction-statics", line=line, datum=441, replacement_velocity=2850, message=MESSAGE)
    warnings = project.made_by(f"{line}/picks")[1].warnings
    project.edit(f"{line}/picks", picks={(1, 3): 0.05})
    with pytest.warns(NsprocWarning, match="stale"):
        project.report(line, file := tmp_path / "report.html")
    page = Page(file)
    hashes = [project.show(f"{line}/{name}").hash for name in ("raw", "picks@1", "picks@2", "model", "statics")]
    assert warnings
    for fact in (
        "441 m",
        "2850 m/s",
        "added to trace time",
        "median sigma",
        "Out of date",
        MESSAGE,
        *warnings,
        *hashes,
    ):
        assert fact in page.text
    assert "cannot be drawn" not in page.text
    assert "script" not in dict(page.tags)
    places = [attributes.get("src") or attributes.get("href") for tag, attributes in page.tags if tag in ("img", "a")]
    anchors = {f"#{attributes.get('id')}" for _, attributes in page.tags}
    assert all(place.startswith("data:image/png") or place in anchors for place in places)
    assert project.runs(last=1)[0].action == "export"
    with pytest.raises(nsproc.NsprocError, match="--force"):
        project.report(line, file)


def test_report_of_one_result_leaves_the_others_out(project, tmp_path):
    (line,) = project.lines()
    project.run("elevation-statics", line=line, datum=441, replacement_velocity=2850)
    project.report(line, tmp_path / "report.html", only="geometry")
    assert "Statics" not in Page(tmp_path / "report.html").text
