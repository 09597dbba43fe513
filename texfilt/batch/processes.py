"""Hand many small files to other processes.

A small picture's time goes on Python and not on kernels, so threads only wait for each other.
"""

import contextlib
import logging
import multiprocessing
import queue
import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection

from texfilt.batch.jobs import Outcome, Task

Work = Callable[[Task], list[Outcome]]

_SMALL_FILE = 1 << 14  # bytes
_WORTH_STARTING = 500  # files; a process takes a second or two to load the kernels
_BYTES_A_PROCESS = 1 << 30  # with room for a large picture that compressed very well


@contextlib.contextmanager
def shared_out(
    here: Work, elsewhere: Work, tasks: Sequence[Task], threads: int, memory: int
) -> Iterator[Work]:
    """Gives work for that many threads to call. `elsewhere` does the same, and can be pickled."""
    count = min(threads, memory // _BYTES_A_PROCESS)
    if count < 2 or len(tasks) < _WORTH_STARTING or sum(map(_is_small, tasks)) < _WORTH_STARTING:
        yield here
        return
    idle: queue.SimpleQueue[Connection] = queue.SimpleQueue()

    def work(task: Task) -> list[Outcome]:
        if _is_small(task):
            connection = idle.get()
            try:
                connection.send(task)
                outcomes: list[Outcome] = connection.recv()
                return outcomes
            except (EOFError, OSError):  # its process was killed, and this one can stand in
                pass
            finally:
                idle.put(connection)
        return here(task)

    with contextlib.ExitStack() as stack:
        for _ in range(count):
            idle.put(stack.enter_context(_started(elsewhere)))
        yield work


def _is_small(task: Task) -> bool:
    path = task[0].source.path
    with contextlib.suppress(OSError):
        return len(task) == 1 and path.is_file() and path.stat().st_size <= _SMALL_FILE
    return False


@contextlib.contextmanager
def _started(work: Work) -> Iterator[Connection]:
    """If no process can start, the connection is as if one had ended."""
    context = multiprocessing.get_context("spawn")  # a fork would hold the folder's lock too
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(work, theirs), daemon=True)
    with theirs, _deaf_to_interrupts(), contextlib.suppress(OSError):
        process.start()
    try:
        yield ours
    finally:
        if process.pid:
            process.kill()
            process.join()


@contextlib.contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """A process that starts meanwhile stays so, and leaves Ctrl-C to the run."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ValueError):  # outside the main thread
            stack.callback(
                signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN)
            )
        yield


def _serve(work: Work, connection: Connection) -> None:
    """Until the run's end of the pipe closes, as it does however the run ends."""
    logging.disable()  # as in the command, which reports faults and flaws itself
    warnings.simplefilter("ignore")
    with contextlib.suppress(EOFError, OSError):
        while True:
            connection.send(work(connection.recv()))
