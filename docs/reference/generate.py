"""Writes the reference pages beside this file from the code's own declarations. Run by `make reference`."""

import dataclasses
import inspect
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, get_type_hints

import typer

import nsproc
from nsproc.cli.application import app
from nsproc.flows.flow_file import Flow, parse_flow, ready_flows
from nsproc.flows.parameters import Parameter, choices_of, declared
from nsproc.flows.registry import own_modules
from nsproc.flows.settings import parameters_fed_by
from nsproc.web.app import create_app

HERE = Path(__file__).parent


def pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    written = {"Commands": commands, "Flows": flows, "Modules": modules, "Python names": python, "Routes": routes}
    mark = "<!-- Written by `make reference`. Change the code's help, not this page. -->"
    return {
        f"{parts.__name__}.md": "\n\n".join([f"# {title}", mark, *parts()]) + "\n" for title, parts in written.items()
    }


def commands() -> Iterator[str]:
    for path, command in all_commands():
        arguments = [item for item in command.params if item.param_type_name == "argument"]
        yield f"## {path}"
        yield _prose(command.help)
        if arguments:
            yield f"    {path} {' '.join(map(_argument, arguments))}"
        rows = [(f"`{_argument(item)}`", item.help) for item in arguments if item.help]
        rows += [
            (f"`{_option(command, item)}`", _option_help(item)) for item in command.params if item not in arguments
        ]
        if rows:
            yield _table(("option", "meaning"), rows)


def all_commands(command: Any = None, path: str = "nsproc") -> Iterator[tuple[str, Any]]:
    command = command or typer.main.get_command(app)
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from all_commands(inner, f"{path} {name}")


def _argument(item: Any) -> str:
    name = item.name.upper() + "..." * (item.nargs == -1)
    return item.metavar or (name if item.required else f"[{name}]")


def _option(command: Any, item: Any) -> str:
    choices = "|".join(map(str, choices_of(get_type_hints(command.callback)[item.name])))
    value = "" if item.is_flag else f" {choices or item.metavar or 'VALUE'}"
    return ", ".join(sorted(item.opts, key=len) + item.secondary_opts) + value


def _option_help(item: Any) -> str:
    default = "" if item.default is None or item.is_flag else f"Default: `{item.default}`."
    return " ".join(filter(None, [item.help, "Required." if item.required else default]))


def flows() -> Iterator[str]:
    yield "`nsproc flows NAME` prints a flow's file. A parameter without a default leaves the choice to nsproc."
    for name, text in ready_flows().items():
        flow = parse_flow(text, name, name)
        steps = dict.fromkeys(step.module for step in flow.steps)
        yield f"## {name}"
        yield f"{flow.description} Modules: {', '.join(f'[{step}](modules.md#{step})' for step in steps)}."
        yield _table(
            ("parameter", "default", "unit", "meaning"), (_flow_parameter(flow, key) for key in flow.parameters)
        )


def _flow_parameter(flow: Flow, name: str) -> tuple[str, ...]:
    """One without a default or help of its own has those of the first parameter that it sets."""
    own = flow.parameters[name]
    target = next(iter(parameters_fed_by(flow, name)), None)
    meaning = [own.help or (target.help if target else "")]
    default = target.default if target and own.default is None else own.default
    meaning += [f"One of {', '.join(map(_value, own.choices))}."] if own.choices else []
    for_s = "" if own.for_s_waves is None else f"; for S waves {_value(own.for_s_waves)}"
    return f"`{name}`", _value(default) + for_s, target.unit if target else "", " ".join(filter(None, meaning))


def modules() -> Iterator[str]:
    yield "`nsproc modules NAME` prints the same. A parameter without a default is chosen from the data, or not used."
    for name, module in sorted(own_modules().items()):
        yield f"## {name}"
        yield _prose(module.__doc__)
        yield _table(("parameter", "type", "default", "meaning"), map(_module_parameter, declared(module)))


def _module_parameter(item: Parameter) -> tuple[str, ...]:
    role = "reads " if item.reads else "writes " if item.writes else ""
    kind = ", ".join(filter(None, [role + item.type, item.unit, item.limits]))
    return f"`{item.name}`", kind, "required" if item.required else _value(item.default), item.help


def python() -> Iterator[str]:
    yield "These names are [promised](../promises.md). `help(NAME)` gives the whole description, with units and shapes."
    for package in public_packages():
        yield f"## {package.__name__}"
        rows = []
        for name in package.__all__:
            item = getattr(package, name)
            if inspect.isroutine(item):
                rows.append((f"`{name}{_signature(item)}`", _summary(item)))
            elif inspect.isclass(item):
                rows.append((f"`{name}`", f"{_summary(item)} {_members(item)}".strip()))
        yield _table(("name", "what it is"), rows)
        if package is nsproc:
            methods = [(name, getattr(nsproc.Project, name)) for name in public_members(nsproc.Project)]
            yield "## nsproc.Project"
            yield "`**table` takes `columns` (names for a file without a heading), `sheet` and `encoding`."
            yield _table(("method", "what it does"), ((f"`{n}{_signature(m)}`", _summary(m)) for n, m in methods))


def public_packages() -> list[Any]:
    """nsproc, and the modules that are public within it or within one another."""
    packages = [nsproc]
    for package in packages:
        members = (getattr(package, name) for name in package.__all__)
        packages += [item for item in members if inspect.ismodule(item)]
    return packages


def public_members(kind: type) -> list[str]:
    names = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = (name for base in kind.__mro__ if base.__module__.startswith("nsproc") for name in vars(base))
    return list(dict.fromkeys(name for name in (*names, *sorted(own)) if not name.startswith(("_", "model_"))))


def _members(kind: type) -> str:
    names = [] if kind is nsproc.Project else public_members(kind)
    return f"Has {', '.join(f'`{name}`' for name in names)}." if names else ""


def _signature(function: Any) -> str:
    if not inspect.isroutine(function):
        return ""
    plain = (int, float, str, tuple, type(None))
    parameters = [
        item.replace(annotation=item.empty, default=item.default if isinstance(item.default, (*plain, type)) else ...)
        for item in inspect.signature(function).parameters.values()
        if item.name != "self"
    ]
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def _summary(item: Any) -> str:
    """A dataclass without a description has its signature for one."""
    text = inspect.cleandoc(item.__doc__ or "").partition("\n\n")[0]
    return "" if text.startswith(f"{getattr(item, '__name__', '')}(") else text


def routes() -> Iterator[str]:
    yield "What [the workbench](../workbench.md) asks of `nsproc serve`. Every request needs the token of that start."
    rows = ((f"`{route}`", ", ".join(f"`{name}`" for name in names), text) for route, names, text in all_routes())
    yield _table(("route", "parameters, or fields of the JSON body", "gives"), rows)


def all_routes() -> Iterator[tuple[str, list[str], str]]:
    """Each route's method and path, its parameters, and its description."""
    with tempfile.TemporaryDirectory() as scratch, nsproc.Project.create(Path(scratch) / "project") as project:
        described = create_app(project, "token").openapi()
    for path, methods in described["paths"].items():
        for method, route in methods.items():
            names = [item["name"] for item in route.get("parameters", ())]
            for body in re.findall(r"#/components/schemas/([\w-]+)", str(route.get("requestBody", ""))):
                names += described["components"]["schemas"][body].get("properties", ())
            yield f"{method.upper()} {path}", list(dict.fromkeys(names)), route.get("description", "").split("\n\n")[0]


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"`{', '.join(map(str, value))}`" if value else ""
    return "" if value is None else f"`{str(value).lower() if isinstance(value, bool) else value}`"


def _prose(text: str | None) -> str:
    return inspect.cleandoc(text or "").replace("\b\n", "")


def _table(heading: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = (heading, ("---",) * len(heading), *rows)
    return "\n".join(
        f"| {' | '.join(' '.join(cell.split()).replace('|', chr(92) + '|') for cell in line)} |" for line in lines
    )


if __name__ == "__main__":
    for name, text in pages().items():
        (HERE / name).write_text(text, encoding="utf-8", newline="\n")
