"""Calls to workers, and ranges of records shared among them."""

import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from nsproc.core import notes
from nsproc.flows.task import Task
from nsproc.project.parallel.lanes import wait_for
from nsproc.project.parallel.parcels import Parcel, packed
from nsproc.project.parallel.workers import WorkerLostError, Workers
from nsproc.project.storage.trace_store import TraceStore

AHEAD = 2  # calls under way for each worker, so that none idles while its reply is read
_TRIES = 3
_RANGES_PER_WORKER = 4  # more even out the load, fewer cost the coordinator less
_LONGEST_RANGE = 50  # records; bounds what a dead worker loses, and the time between reports of progress


class Call:
    """One call of a parcel's function, begun at once."""

    def __init__(self, workers: Workers, parcel: Parcel, *arguments: Any) -> None:
        self._workers, self._arguments = workers, (parcel, *arguments)
        self._submit()

    def _submit(self) -> None:
        self._done = done = threading.Event()
        self._future = self._workers.submit(*self._arguments)
        self._future.add_done_callback(lambda _: done.set())

    def result(self, tries: int = _TRIES) -> Any:
        wait_for(self._done, self._future.done)
        try:
            reply = self._workers.result(self._future)
        except WorkerLostError:
            if tries == 1:
                raise
            self._submit()
            return self.result(tries - 1)
        return pickle.loads(reply).delivered()


class Sharing(ExitStack):
    """One task's use of the workers. Leaving the block withdraws its parcels, which stops calls still under way."""

    def __init__(self, workers: Workers, store: TraceStore, task: Task) -> None:
        super().__init__()
        self.workers, self.store, self._task = workers, store, task

    def pack(self, work: Callable[..., Any]) -> Parcel:
        task = self._task

        def explained(*arguments: Any) -> Any:
            with task.explaining_failures():
                return work(*arguments)

        return self.enter_context(packed(self.store, explained))

    def whole(self, work: Callable[[], Any]) -> Any:
        return Call(self.workers, self.pack(work)).result()

    def map(self, work: Callable[[Any], Any], records: Sequence[Any]) -> Iterator[Any]:
        parcel = self.pack(lambda part: [work(record) for record in notes.tracked(part, "Records", len(part))])
        length = min(len(records) // (_RANGES_PER_WORKER * self.workers.count) + 1, _LONGEST_RANGE)
        calls: deque[Call] = deque()
        for first in range(0, len(records), length):
            calls.append(Call(self.workers, parcel, records[first : first + length]))
            if len(calls) >= AHEAD * self.workers.count:
                yield from calls.popleft().result()
        while calls:
            yield from calls.popleft().result()
