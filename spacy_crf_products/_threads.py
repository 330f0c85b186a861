"""Work on several threads. A pool lasts for one call: one that outlived a fork would hang."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:
        """Before Python 3.12, that of functools has one lock for all instances. Threads would
        queue at it, and a fork could leave it locked.
        """

        def __init__(self, function: Callable[[Any], Any]) -> None:
            self._function, self.__doc__ = function, function.__doc__

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self._function.__name__, self._function(instance))


__all__ = ["ahead", "cached_property", "side_by_side"]

_NAME = "crf-products-ahead"
_under_way: set[Future] = set()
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
    with ThreadPoolExecutor(threads, _NAME) as pool:
        try:
            for item in items:
                _under_way.add(future := pool.submit(work, item))
                future.add_done_callback(_under_way.discard)
                pending.append((item, future.result))
                if len(pending) > threads:
                    yield pending.popleft()
        except Exception:  # of the stream: what came before it is still delivered
            yield from pending
            raise
        yield from pending


def _settle() -> None:
    """Work that runs ahead may hold a lock, such as numba's, that a forked child would need."""
    if not threading.current_thread().name.startswith(_NAME):
        wait(_under_way.copy())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_settle, after_in_child=_under_way.clear)
