"""A lineage as a tree, as Graphviz and as JSON."""

from collections.abc import Iterator
from typing import Any

from nsproc.cli import phrasing
from nsproc.project.history import File, Step, described
from nsproc.project.lineage import Lineage
from nsproc.project.results import Version


def _how(step: Step) -> str:
    chosen = [f"{name}={used['value']:g} (the survey's)" for name, used in step.remembered.items()]
    return " ".join([" | ".join(map(described, step.modules)), *chosen])


def _files(graph: Lineage, version: Version) -> list[File]:
    """Those that it was read from or, downstream, exported to."""
    steps = graph.exports(version) if graph.downstream else [graph.steps[version.step_id]]
    return [file for step in steps for file in step.files]


def _file_label(file: File) -> str:
    return f"{file.path}  sha256 {file.sha256}" if file.sha256 else f"exported to {file.path}"


def as_tree(graph: Lineage) -> Iterator[str]:
    seen: set[int] = set()
    pending: list[tuple[Version | File, str, str]] = [(graph.root, "", "")]  # with its own prefix and its children's
    while pending:
        node, branch, indent = pending.pop()
        if isinstance(node, File):
            yield branch + _file_label(node)
        elif node.id in seen:
            yield f"{branch}{node.ref}  (above)"
        else:
            seen.add(node.id)
            message = f'  "{" ".join(node.message.split())}"' if node.message else ""
            yield f"{branch}{node.ref}  {node.hash[:12]}  {_how(graph.steps[node.step_id])}{message}"
            children: list[Version | File] = [*graph.neighbours(node), *_files(graph, node)]
            for place, child in enumerate(reversed(children)):
                pending.append((child, indent + ("├─ " if place else "└─ "), indent + ("│  " if place else "   ")))


def _quoted(*lines: str) -> str:
    return '"' + "\\n".join(line.replace("\\", "\\\\").replace('"', '\\"').replace("\n", " ") for line in lines) + '"'


def as_dot(graph: Lineage) -> Iterator[str]:
    """Arrows point the way that the data went."""
    yield "digraph lineage {"
    yield "  node [shape=box];"
    for version in graph.versions.values():
        name = _quoted(version.ref)
        label = _quoted(version.ref, version.hash[:12], *_how(graph.steps[version.step_id]).split(" | "))
        yield f"  {name} [label={label}];"
        others = [_quoted(other.ref) for other in graph.neighbours(version)]
        for file in _files(graph, version):
            others.append(_quoted(file.path, *([f"sha256 {file.sha256[:16]}"] if file.sha256 else [])))
            yield f"  {others[-1]} [shape=note];"
        yield from (f"  {name} -> {other};" if graph.downstream else f"  {other} -> {name};" for other in others)
    yield "}"


def as_json(graph: Lineage) -> list[dict[str, Any]]:
    """The root comes first."""
    return [
        phrasing.as_json(version)
        | {
            "modules": graph.steps[version.step_id].modules,
            "inputs": {item.role: item.version.ref for item in graph.steps[version.step_id].inputs},
            "files": _files(graph, version),
        }
        for version in graph.versions.values()
    ]
