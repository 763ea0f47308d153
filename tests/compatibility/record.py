"""Records what the compatibility tests hold nsproc to. Run by `make promises`.

It adds today's public names to `surface.txt`, and stores a small project of today's format if there is none.
"""

import inspect
import json
import os
import tempfile
from pathlib import Path

import nsproc
from docs.reference.generate import all_commands, all_routes, public_members, public_packages
from nsproc.core.recorded import TraceBlock
from nsproc.flows.flow_file import parse_flow, ready_flows
from nsproc.flows.registry import own_modules
from nsproc.project.storage.migration import FORMAT

HERE = Path(__file__).parent
SURFACE = HERE / "surface.txt"


def public_surface():
    """One line for each name, argument, flag and parameter that a program may rely on."""
    lines = {line for path, command in all_commands() for line in _command(f"command {path}", command)}
    for package in public_packages():
        for name in package.__all__:
            lines |= set(_python(f"python {package.__name__}.{name}", getattr(package, name)))
    lines |= {f"route {route} {name}".strip() for route, names, _ in all_routes() for name in ("", *names)}
    lines |= {f"module {name} {field}" for name, module in own_modules().items() for field in module.model_fields}
    lines |= {
        f"flow {name} {key}" for name, text in ready_flows().items() for key in parse_flow(text, name, name).parameters
    }
    return lines


def _command(path, command):
    yield path
    for place, parameter in enumerate(p for p in command.params if p.param_type_name == "argument"):
        yield f"{path} argument {place + 1} {parameter.name}"
    options = (p for p in command.params if p.param_type_name == "option")
    yield from (f"{path} {flag}" for p in options for flag in p.opts + p.secondary_opts)


def _python(path, item):
    yield path
    if inspect.isclass(item):
        for name in public_members(item):
            member = getattr(item, name, None)
            yield from _python(f"{path}.{name}", member) if inspect.isroutine(member) else [f"{path}.{name}"]
    elif inspect.isroutine(item):
        for place, parameter in enumerate(inspect.signature(item).parameters.values()):
            positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            if parameter.name != "self":
                yield f"{path}({parameter.name}" + (f" at {place})" if positional else ")")


def store_project(path):
    """A project with a version of every kind, an edit, a tag and a stored flow; and what it should list."""
    os.environ["NSPROC_AUTHOR"] = "nsproc"
    with tempfile.TemporaryDirectory() as scratch, nsproc.Project.create(Path(scratch) / "project") as project:
        line = nsproc.synthetic.refraction_line(shots=4, receivers=16, channels=16)
        blocks = ((TraceBlock.of(gather), gather.headers) for gather in line.traces)
        nsproc.formats.write_segy(Path(scratch) / "line.sgy", None, blocks, len(line.traces.headers))
        project.import_traces(Path(scratch) / "line.sgy", line="L1", survey="S")
        project.run("first-breaks", line="L1")
        project.edit("L1/picks", picks={(1, 2): 0.02}, kill=[(1, 3)], shift={2: 0.001}, message="corrected")
        (Path(scratch) / "own.yaml").write_text("steps:\n  - invert_layers: {layers: 2}\n  - datum_statics: {}\n")
        project.run(Path(scratch) / "own.yaml", line="L1")
        project.tag("L1/statics", "delivered")
        project.backup(path)
        listing = {v.ref: v.hash for head in project.ls() for v in project.log(head.path)}
    path.with_suffix(".json").write_text(json.dumps(listing, indent=1) + "\n")


if __name__ == "__main__":
    promised = set(SURFACE.read_text().splitlines()) if SURFACE.exists() else set()
    SURFACE.write_text("".join(f"{line}\n" for line in sorted(promised | public_surface())))
    if not (stored := HERE / "projects" / f"format-{FORMAT}.zip").exists():
        store_project(stored)
