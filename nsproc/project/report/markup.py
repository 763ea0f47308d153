"""HTML built as a tree, so that users' text is always escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from importlib.resources import files
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, tostring

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Content = Element | str

_DOTS_PER_INCH = 130  # sharp in print, at some 100 kB a picture
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def tag(name: str, /, *children: Content, **attributes: str) -> Element:
    element = Element(name, {key.rstrip("_").replace("_", "-"): value for key, value in attributes.items()})
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + child
        else:
            element.text = (element.text or "") + child
    return element


def table(heading: Sequence[str], rows: Iterable[Sequence[Content]]) -> Element:
    head = tag("thead", tag("tr", *(tag("th", name) for name in heading)))
    return tag("table", head, tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows)))


def facts(pairs: Iterable[tuple[str, Content]], *, columns: bool = False) -> Element:
    rows = (tag("div", tag("dt", label), tag("dd", value)) for label, value in pairs)
    return tag("dl", *rows, class_="columns" if columns else "")


def picture(figure: "Figure", caption: str) -> Element:
    figure.savefig(image := io.BytesIO(), format="png", dpi=_DOTS_PER_INCH)
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return tag("figure", tag("img", src=source, alt=caption), tag("figcaption", caption))


def page(title: str, *body: Content) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", (files("nsproc.project.report") / "report.css").read_text("utf-8")),
    )
    return "<!doctype html>\n" + tostring(tag("html", head, tag("body", *body), lang="en"), "unicode", method="html")
