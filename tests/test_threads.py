"""Working ahead of a stream."""

import os
import threading
import time

import pytest

from spacy_crf_products._threads import ahead


@pytest.mark.parametrize("threads", [1, 3])
def test_what_came_before_a_streams_error_is_delivered(threads):
    def stream():
        yield from range(5)
        raise KeyError

    results = []
    with pytest.raises(KeyError):
        for item, result in ahead(lambda n: n * n, stream(), threads):
            results.append((item, result()))
    assert results == [(n, n * n) for n in range(5)]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*")
def test_a_fork_waits_for_work_that_holds_a_lock():
    lock, started = threading.Lock(), threading.Event()

    def work(item):
        with lock:
            started.set()
            time.sleep(0.05)

    unfinished = ahead(work, range(9), 2)
    next(unfinished)
    started.wait()
    if not (child := os.fork()):
        os._exit(lock.locked())
    assert os.waitpid(child, 0)[1] == 0
