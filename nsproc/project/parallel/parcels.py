"""Work on its way to a worker, and the reply.

A parcel is a pickled function with all that it refers to: modules, headers, picks. It lies in the trace store, which
the workers see anyway. So it never passes through a scheduler, outlives any worker, and is read once by each.
"""

import hashlib
import pickle
import shutil
import sys
import threading
import traceback
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import cloudpickle

from nsproc.core import notes
from nsproc.core.errors import NsprocError
from nsproc.flows.registry import all_modules, own_modules
from nsproc.project.cancelling import Cancelled
from nsproc.project.recording import software
from nsproc.project.storage.trace_store import LEFTOVER, TraceStore

_alone = threading.Lock()  # readers keep chunks, and numba's own thread pool serves one caller at a time


@dataclass(frozen=True)
class Parcel:
    file: Path
    digest: str  # travels apart from the file, so that a worker runs only what the coordinator wrote
    software: tuple[tuple[str, str], ...]


@dataclass
class Reply(notes.Listener):
    """What came of one call, and what was said on the way."""

    parcel: Parcel
    value: Any = None
    error: BaseException | None = None
    said: list[tuple[str, tuple[Any, ...]]] = field(default_factory=list)

    def warn(self, message: str) -> None:
        self.said.append(("warn", (message,)))

    def inform(self, message: str) -> None:
        self.said.append(("inform", (message,)))

    def choose(self, choice: notes.Choice) -> None:
        self.said.append(("choose", (choice,)))

    def measure(self, name: str, value: float) -> None:
        self.said.append(("measure", (name, value)))

    def progress(self, task: str, done: int, total: int) -> None:
        if not self.parcel.file.exists():  # the coordinator has withdrawn it
            raise Cancelled

    def delivered(self) -> Any:
        """Say and return, or raise, here what the call did there."""
        for method, arguments in self.said:
            getattr(notes.current_listener(), method)(*arguments)
        if self.error is not None:
            raise self.error
        return self.value


@contextmanager
def packed(store: TraceStore, work: Callable[..., Any]) -> Iterator[Parcel]:
    """If the process dies in this block, `nsproc gc` removes the parcel."""
    file = store.folder.absolute() / f"{LEFTOVER}{uuid.uuid4().hex}" / "work"
    _include_module_files()
    try:
        file.parent.mkdir(parents=True)
        with file.open("w+b") as stream:
            try:
                cloudpickle.dump(work, stream)
            except (pickle.PicklingError, TypeError) as error:
                raise NsprocError(
                    f"The step cannot be sent to a worker: {error}. Let the module make such an object where it "
                    "uses it, or run without --jobs and --cluster."
                ) from error
            stream.seek(0)
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        yield Parcel(file, digest, tuple(software().items()))
    finally:
        shutil.rmtree(file.parent, ignore_errors=True)


def carry_out(parcel: Parcel, *arguments: Any) -> bytes:
    """All that a worker ever runs. Returns a pickled `Reply`."""
    reply = Reply(parcel)
    try:
        with _alone, notes.listening(reply):
            reply.value = _unpacked(parcel)(*arguments)
    except Cancelled:
        reply.error = _unseen(parcel)
    except Exception as error:
        error.add_note(f"On the worker:\n{traceback.format_exc()}")
        reply.error = NsprocError(f"{type(error).__name__}: {error}")
        with suppress(Exception):  # not every exception survives pickling
            reply.error = pickle.loads(cloudpickle.dumps(error))
    return cloudpickle.dumps(reply)


@lru_cache(maxsize=2)
def _unpacked(parcel: Parcel) -> Callable[..., Any]:
    for name, version in parcel.software:
        if (own := software().get(name)) != version:
            raise NsprocError(
                f"A worker has {name} {own} and this machine has {version}, so results could differ from what the "
                "run records. Start the workers from the same environment."
            )
    try:
        with parcel.file.open("rb") as stream:
            if hashlib.file_digest(stream, "sha256").hexdigest() != parcel.digest:
                raise NsprocError(f"{parcel.file} reached a worker altered. Check the shared storage, and run again.")
            stream.seek(0)
            return pickle.load(stream)
    except OSError as error:
        raise _unseen(parcel) from error
    except ImportError as error:
        raise NsprocError(f"A worker cannot load the step: {error}. Install that package on every worker.") from error


def _unseen(parcel: Parcel) -> NsprocError:
    return NsprocError(
        f"A worker cannot read the trace store {parcel.file.parents[1]}. It must have that path on every machine: "
        "move it to shared storage with `nsproc store`."
    )


def _include_module_files() -> None:
    """A file given with --module cannot be imported, so its code travels in the parcel."""
    for name, module in all_modules().items():
        source = sys.modules.get(module.__module__)
        if name not in own_modules() and source is not None and source.__spec__ is None:
            cloudpickle.register_pickle_by_value(source)
