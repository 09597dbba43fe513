"""One budget of threads, shared out from files down to tiles and bands."""

import itertools
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from texfilt import cgroups

Item = TypeVar("Item")
Result = TypeVar("Result")


class Cancelled(BaseException):
    """The run was told to stop. Not an Exception, so that no file is blamed for it."""


_SHORTEST_RUNS = 16  # that would make up one thread's share of a range

_local = threading.local()
# Asked anew each time, since an item's share grows when the items beside it are done.
_share: ContextVar[Callable[[], int]] = ContextVar("share", default=lambda: 1)
_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


def available_cpus(cgroup: Path = cgroups.ROOT) -> int:
    """The CPUs that this process may use: its affinity, capped by a container's quota."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cpus, *map(math.ceil, cgroups.cpu_quotas(cgroup))])


def budget(
    threads: int | None, stop: threading.Event | None = None
) -> AbstractContextManager[None]:
    """Let the work inside use this many threads, and end it early once `stop` is set."""
    count = threads or available_cpus()
    return _with_share(lambda: count, stop)


@contextmanager
def _with_share(count: Callable[[], int], stop: threading.Event | None) -> Iterator[None]:
    share_token = _share.set(count)
    stop_token = _stop.set(stop or _stop.get())
    try:
        yield
    finally:
        _share.reset(share_token)
        _stop.reset(stop_token)


def share() -> int:
    """How many threads the work at hand may use."""
    return _share.get()()


def checkpoint() -> None:
    """Raise Cancelled if the run was told to stop. Long loops call this."""
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise Cancelled


def parallel(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Map over the budget's threads. Results keep their order, so sums of them repeat exactly."""
    work, own_share, stop = list(items), _share.get(), _stop.get()
    threads = own_share()
    workers = max(1, min(threads, len(work)))
    unfinished = [None] * len(work)  # a list, since threads can pop from it without a lock

    def item_share() -> int:
        """The last items borrow idle threads. No more than double, since each count has a pool."""
        return own_share() // workers * (2 if 2 * len(unfinished) <= workers else 1)

    def run(item: Item) -> Result:
        with _with_share(item_share, stop):
            checkpoint()
            result = function(item)
        unfinished.pop()
        return result

    if workers == 1:
        yield from map(run, work)
        return
    pool, waiting = _helpers(threads), iter(work)
    pending: deque[tuple[Future[Result], Item]] = deque()
    try:
        for _ in work:
            # The length bounds the results that wait in memory.
            for item in itertools.islice(waiting, 2 * workers - len(pending)):
                pending.append((pool.submit(run, item), item))
            # This thread is one of the budget: rather than wait, it takes work from the queue.
            for index in range(len(pending)):
                future, item = pending[index]
                if pending[0][0].done():
                    break
                if future.cancel():
                    pending[index] = Future(), item
                    pending[index][0].set_result(run(item))
            yield pending.popleft()[0].result()
    finally:
        wait([future for future, _ in pending if not future.cancel()])


def in_runs(function: Callable[[int, int], object], count: int, multiple: int = 1) -> None:
    """Call `function(first, stop)` over range(count), for work whose result ignores the cuts."""
    own_share = share()
    threads = min(own_share, math.ceil(count / multiple))
    checkpoint()
    if threads <= 1:
        function(0, count)
        return
    runs = deque(_shrinking_runs(count, multiple, threads))

    def take_runs() -> None:
        """Threads help themselves: a run can be too short to be worth a future of its own."""
        while True:
            try:
                run = runs.popleft()
            except IndexError:
                return
            function(*run)

    helpers = [_helpers(own_share).submit(take_runs) for _ in range(threads - 1)]
    try:
        take_runs()
    finally:
        runs.clear()
        for future in helpers:
            if not future.cancel():
                future.result()


def _shrinking_runs(count: int, multiple: int, threads: int) -> Iterator[tuple[int, int]]:
    """Long runs first and short ones last, so that the threads finish together."""
    first, shortest = 0, count / (_SHORTEST_RUNS * threads)
    while first < count:
        length = max((count - first) / (2 * threads), shortest)
        stop = min(first + multiple * math.ceil(length / multiple), count)
        yield first, stop
        first = stop


def _helpers(threads: int) -> ThreadPoolExecutor:
    """This thread's pool for its budget. It is kept, since new threads are slow to spread over
    the cores, and made again after a fork."""
    pools = vars(_local).setdefault("pools", {})
    key = os.getpid(), threads
    if key not in pools:
        pools[key] = ThreadPoolExecutor(threads - 1)
    return pools[key]
