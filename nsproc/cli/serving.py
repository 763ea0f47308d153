"""The command that opens the workbench."""

import gc
from contextlib import suppress
from typing import Annotated

import typer

from nsproc.cli.options import ModuleFiles, open_project
from nsproc.cli.terminal import say


def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=0, max=65535, help="By default a free one.", show_default=False)] = 0,
    browser: Annotated[bool, typer.Option(help="Open the workbench in the default browser.")] = True,
    module: ModuleFiles = None,
) -> None:
    """Open the project in a browser, to look at results, correct picks and run flows."""
    from nsproc.web.server import Workbench

    with open_project(context, module) as project, suppress(KeyboardInterrupt):
        workbench = Workbench(project, port)
        say(workbench.address)
        say("Whoever has this address on this machine can change the project. Stop with Ctrl+C.", to_stderr=True)
        gc.enable()  # see nsproc.__main__
        workbench.run(browser=browser)
