"""The command that opens the workbench."""

import gc
from contextlib import suppress
from typing import Annotated

import typer

from nsproc.cli.options import ModuleFiles, open_project
from nsproc.cli.terminal import say


def serve(
    context: typer.Context,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The port to listen on; 0 takes a free one.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the workbench in the default browser.")] = True,
    module_files: ModuleFiles = None,
) -> None:
    """Open the project in a browser, to look, correct and run."""
    from nsproc.web.server import Workbench

    with open_project(context, module_files) as project, suppress(KeyboardInterrupt):
        workbench = Workbench(project, port)
        say(workbench.address)
        say("Whoever has this address on this machine can change the project. Stop with Ctrl+C.", to_stderr=True)
        gc.enable()  # see nsproc.__main__
        workbench.run(browser=browser)
