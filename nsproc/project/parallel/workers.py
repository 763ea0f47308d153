"""Processes that carry out parcels: on this machine, or in a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import closing, contextmanager, suppress
from typing import Any, Protocol

from nsproc.core.errors import NsprocError, UsageError
from nsproc.project.parallel.parcels import Parcel, carry_out

_CONNECT_SECONDS = 10
_DIED = "Workers died on this step again and again, most likely for want of memory."


class WorkerLostError(NsprocError):
    """The call is worth another try."""


class Workers(Protocol):
    count: int
    remote: bool

    def submit(self, parcel: Parcel, *arguments: Any) -> Future[bytes]: ...

    def result(self, future: Future[bytes]) -> bytes: ...

    def close(self) -> None: ...


class LocalWorkers:
    """Fresh interpreters that start at the first call. They inherit no database connection and import no script."""

    remote = False

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: Any = None

    def submit(self, parcel: Parcel, *arguments: Any) -> Future[bytes]:
        import loky

        if self._pool is not None:
            with suppress(BrokenExecutor):  # one death ends the whole pool
                return self._pool.submit(carry_out, parcel, *arguments)
        threads = os.environ.get("NUMBA_NUM_THREADS", str(max(loky.cpu_count() // self.count, 1)))
        self._pool = loky.ProcessPoolExecutor(
            self.count, initializer=_serve, initargs=(os.getpid(),), env={"NUMBA_NUM_THREADS": threads}
        )
        return self._pool.submit(carry_out, parcel, *arguments)

    def result(self, future: Future[bytes]) -> bytes:
        try:
            return future.result()
        except BrokenExecutor as error:
            raise WorkerLostError(f"{_DIED} Give a smaller --jobs.") from error

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


def _serve(coordinator: int) -> None:
    """Leave Ctrl-C to the coordinator, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == coordinator:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        # Nothing is forked. Libraries' locks are then nameless, and a killed worker leaks none to be warned of.
        multiprocessing.set_start_method("fork", force=True)
        threading.Thread(target=watch, daemon=True).start()


class ClusterWorkers:
    """The scheduler itself gives a dead worker's calls to another."""

    remote = True

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise NsprocError('--cluster needs Dask. Install it with `pip install "nsproc[cluster]"`.') from error
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise UsageError(f'--cluster cannot use "{address}": {error}. Give it as tcp://HOST:PORT.') from error
        except (OSError, RuntimeError) as error:
            raise NsprocError(
                f"No Dask scheduler answers at {address}. Check the address, or start one with `dask scheduler`."
            ) from error
        self.count = len(self._client.nthreads())
        if not self.count:
            self.close()
            raise NsprocError(f"The cluster has no workers. Start some with `dask worker {address} --nthreads 1`.")

    def submit(self, parcel: Parcel, *arguments: Any) -> Future[bytes]:
        if self._client.status != "running":
            raise self._gone()
        return self._client.submit(carry_out, parcel, *arguments, pure=False)  # type: ignore[return-value]

    def result(self, future: Future[bytes]) -> bytes:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker as error:
            raise NsprocError(f"{_DIED} Start fewer on each machine, or raise their --memory-limit.") from error
        except (CancelledError, OSError) as error:
            raise self._gone() from error

    def close(self) -> None:
        self._client.close()

    def _gone(self) -> NsprocError:
        return NsprocError(
            f"The scheduler at {self._address} was lost. Finished steps are kept: give the same command again."
        )


@contextmanager
def started(jobs: int, cluster: str | None) -> Iterator[Workers]:
    workers: Workers = LocalWorkers(jobs) if cluster is None else ClusterWorkers(cluster)
    with closing(workers):
        yield workers
