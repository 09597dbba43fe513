"""Run jobs on this machine's threads, and stop cleanly on a signal."""

import contextlib
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence

from texfilt.batch.jobs import Outcome, Task
from texfilt.threads import Cancelled, budget

_PATIENCE = 2.0  # seconds to wait for threads that were told to stop


def ending_signals() -> list[signal.Signals]:
    """SIGTERM, and SIGHUP unless it is ignored, as under nohup."""
    hang_up = getattr(signal, "SIGHUP", None)
    return [
        signal.SIGTERM,
        *([hang_up] if hang_up and signal.getsignal(hang_up) != signal.SIG_IGN else []),
    ]


@contextlib.contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """Turn signals into an event, so that they cannot cut the bookkeeping short."""
    stop = threading.Event()
    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, *ending_signals()) if in_main else ()
    handlers = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def run_locally(
    work: Callable[[Task], list[Outcome]],
    tasks: Sequence[Task],
    threads: int,
    stop: threading.Event,
) -> Iterator[list[Outcome]]:
    """Outcomes as they finish. The threads are daemons: one that is compiling cannot be told
    to stop, and must not hold up the exit."""
    waiting: queue.SimpleQueue[Task] = queue.SimpleQueue()
    for task in tasks:
        waiting.put(task)
    finished: queue.Queue[list[Outcome]] = queue.Queue()
    count = min(threads, len(tasks))

    def serve() -> None:
        with contextlib.suppress(queue.Empty, Cancelled), budget(threads // count, stop):
            while not stop.is_set():
                finished.put(work(waiting.get_nowait()))

    workers = [threading.Thread(target=serve, daemon=True) for _ in range(count)]
    for worker in workers:
        worker.start()
    remaining, deadline = len(tasks), None
    while remaining and (any(worker.is_alive() for worker in workers) or not finished.empty()):
        if stop.is_set():
            deadline = deadline or time.monotonic() + _PATIENCE
            if time.monotonic() > deadline:
                return
        try:
            outcome = finished.get(timeout=0.05)
        except queue.Empty:
            continue
        remaining -= 1
        yield outcome
