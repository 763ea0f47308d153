"""Printing: results to standard output; progress, warnings and errors to standard error."""

import dataclasses
import gc
import json
import re
import sys
import time
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, Self

from nsproc.core import notes

if TYPE_CHECKING:
    from rich.progress import Progress

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # a stored message must not steer the terminal
_LOG_EVERY = 10.0  # seconds between lines of progress where there is no terminal to draw a bar on


def say(text: str = "", *, to_stderr: bool = False) -> None:
    print(_CONTROLS.sub("?", text), file=sys.stderr if to_stderr else sys.stdout, flush=True)


def say_error(message: str) -> None:
    say(f"error: {message}", to_stderr=True)


def say_json(value: Any) -> None:
    def plain(item: Any) -> Any:
        if dataclasses.is_dataclass(item):
            return vars(item)
        return (
            item.isoformat() if isinstance(item, datetime) else item.tolist() if hasattr(item, "tolist") else str(item)
        )

    print(json.dumps(value, indent=2, default=plain))


def say_table(rows: Sequence[Sequence[str]], indent: str = "") -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


class Terminal(notes.Listener):
    def __init__(self) -> None:
        self._bar: Progress | None = None
        self._logged = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._clear()

    def aside(self, message: str) -> None:
        self._clear()
        say(message, to_stderr=True)

    def warn(self, message: str) -> None:
        self._clear()
        say(f"warning: {message}", to_stderr=True)

    def progress(self, task: str, done: int, total: int) -> None:
        if not gc.isenabled():  # see nsproc.__main__
            gc.freeze()
            gc.enable()
        if done >= total:
            self._clear()
        elif sys.stderr.isatty():
            self._draw(task, done, total)
        elif time.monotonic() - self._logged > _LOG_EVERY:
            self._logged = time.monotonic()
            say(f"{task}: {done:,} of {total:,}", to_stderr=True)

    def _draw(self, task: str, done: int, total: int) -> None:
        from rich.console import Console
        from rich.progress import Progress

        if self._bar is None:
            self._bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._bar.add_task(task)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], description=task, completed=done, total=total)

    def _clear(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None
