"""Long work, done in a thread while the browser watches."""

import logging
import time
from collections.abc import Callable
from threading import Event, Lock, Thread
from typing import Any

from nsproc.core import notes
from nsproc.core.errors import NsprocError
from nsproc.project import Cancelled, StepResult, cancelled_by


class Job(notes.Listener):
    """`state` is running, done, failed or cancelled."""

    def __init__(self, number: int, title: str) -> None:
        self.number, self.title = number, title
        self.state = "running"
        self.cancel = Event()
        self.files: list[str] = []  # written under exports/
        self._steps: list[StepResult] = []
        self._warnings: list[str] = []
        self._progress: dict[str, Any] | None = None
        self._error: str | None = None
        self._started = time.monotonic()
        self._ended: float | None = None

    def warn(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.append(message)

    def progress(self, task: str, done: int, total: int) -> None:
        self._progress = {"task": task, "done": int(done), "total": int(total)}

    def add_step(self, step: StepResult) -> None:
        self._steps.append(step)
        self._progress = None

    def perform(self, work: Callable[["Job"], object]) -> None:
        state = "failed"
        try:
            with notes.listening(self), cancelled_by(self.cancel):
                work(self)
            state = "done"
        except Cancelled:
            state = "cancelled"
        except (NsprocError, OSError) as error:
            self._error = str(error)
        except Exception as error:
            logging.getLogger(__name__).exception("%s failed", self.title)
            self._error = f"{type(error).__name__}: {error}. This is a fault in nsproc; the terminal has the details."
        finally:
            self._ended, self._progress = time.monotonic(), None
            self.state = state

    def described(self) -> dict[str, Any]:
        return {
            "state": self.state,  # read first: once it has ended, all else is final
            "id": self.number,
            "title": self.title,
            "cancelling": self.cancel.is_set(),
            "seconds": (self._ended or time.monotonic()) - self._started,
            "progress": self._progress,
            "steps": [
                {
                    "name": step.name,
                    "state": step.state,
                    "refs": [version.ref for version in step.versions],
                    "notes": [*step.notes, *map(str, step.chosen)],
                }
                for step in list(self._steps)
            ],
            "warnings": list(self._warnings),
            "files": self.files,
            "error": self._error,
        }


class Jobs:
    """One job at a time: each would take every core, and might read what the other is making."""

    def __init__(self) -> None:
        self._all: list[Job] = []
        self._lock = Lock()

    def start(self, title: str, work: Callable[[Job], object]) -> Job:
        with self._lock:
            if running := self.running():
                raise NsprocError(f'"{running.title}" is still running. Wait for it, or cancel it.')
            self._all.append(job := Job(len(self._all) + 1, title))
        Thread(target=job.perform, args=(work,), name=title, daemon=True).start()
        return job

    def running(self) -> Job | None:
        return next((job for job in self._all[-1:] if job.state == "running"), None)

    def find(self, number: int) -> Job:
        if not 1 <= number <= len(self._all):
            raise NsprocError(f"There is no job {number}. Past runs are listed under Flows.")
        return self._all[number - 1]
