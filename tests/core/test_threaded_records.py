import threading

import pytest

from nsproc.core.ranges import map_in_threads


@pytest.mark.parametrize("threads", [1, 3])
def test_records_are_read_in_order_by_the_caller_and_results_keep_that_order(threads, monkeypatch):
    monkeypatch.setattr("nsproc.core.threads.THREADS", threads)
    reads = []

    def read(record):
        reads.append((record, threading.get_ident()))
        return 10 * record

    assert list(map_in_threads(read, lambda value: value + 1, range(20), "")) == list(range(1, 200, 10))
    assert reads == [(record, threading.get_ident()) for record in range(20)]
