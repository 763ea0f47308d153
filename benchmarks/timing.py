"""What the benchmarks share."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

DATA = Path(os.environ.get("NSPROC_TEST_DATA", "../shared/data"))


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def on_one_thread(work: Callable[[], object], repeats: int = 3) -> float:
    """`seconds`, with nsproc held to one thread."""
    with patch("nsproc.core.threads.THREADS", 1):
        return seconds(work, repeats)


def print_table(*rows: tuple[str, ...]) -> None:
    heading, *body = rows
    for row in (heading, ("---",) * len(heading), *body):
        print(f"| {' | '.join(row)} |")
