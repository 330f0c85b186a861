"""Work on several threads. A pool lasts for one call: one that outlived a fork would hang."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def side_by_side(work: Callable[[_In], _Out], items: Sequence[_In]) -> list[_Out]:
    """Each item on a thread of its own, the first on this one."""
    if len(items) <= 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(len(items) - 1) as pool:
        others = [pool.submit(work, item) for item in items[1:]]
        return [work(items[0]), *(future.result() for future in others)]


def ahead(
    work: Callable[[_In], _Out], items: Iterable[_In], threads: int
) -> Iterator[tuple[_In, Callable[[], _Out]]]:
    """Each item of a stream, in order, with a function that returns or raises what `work` does.

    Several threads work on at most as many items ahead of the caller.
    """
    if threads <= 1:
        yield from ((item, partial(work, item)) for item in items)
        return
    pending: deque[tuple[_In, Callable[[], _Out]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            pending.append((item, pool.submit(work, item).result))
            if len(pending) > threads:
                yield pending.popleft()
        yield from pending
