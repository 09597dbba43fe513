"""Run jobs on a Dask cluster that shares this machine's file system."""

import contextlib
import errno
import functools
import os
import pkgutil
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from dataclasses import replace
from typing import Any, TypeVar

from texfilt.batch.jobs import Job, Outcome, Recipe, Task
from texfilt.errors import UsageError, explain
from texfilt.version import __version__

_CONNECT_SECONDS = 4
_SECONDS_WITHOUT_WORKERS = 30
_ANSWER_SECONDS = 15
_QUEUED = 1000

Answer = TypeVar("Answer")


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError(
            '--scheduler needs the extra "dask": pip install ".[dask]" in a clone'
        ) from None
    try:
        client = _within(lambda: Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
    except Exception as error:
        raise UsageError(f"cannot reach the scheduler {address}: {explain(error)}") from None
    try:
        if problem := _mismatch(client):
            raise UsageError(problem)
        yield client
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=2)  # which keeps to its limit


def _within(call: Callable[[], Answer], stop: threading.Event | None = None) -> Answer:
    """Dask's calls wait for ever on a process that is frozen, and cannot be interrupted."""
    answer: Future[Answer] = Future()

    def ask() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(
                error if isinstance(error, Exception) else OSError("it was cancelled")
            )

    threading.Thread(target=ask, daemon=True).start()
    deadline = time.monotonic() + _ANSWER_SECONDS
    while not wait([answer], 0.2).done:
        if time.monotonic() > deadline or (stop and stop.is_set()):
            raise TimeoutError(errno.ETIMEDOUT, f"no answer for {_ANSWER_SECONDS} seconds")
    return answer.result()


def _mismatch(client: Any) -> str:
    """Which machine has another texfilt, if any has. Asking needs only the standard library."""
    question = pkgutil.resolve_name, "texfilt.version:__version__"
    versions: dict[str, object] = {}
    try:
        versions["the scheduler"] = _within(lambda: client.run_on_scheduler(*question))
    except Exception as error:
        versions["the scheduler"] = error
    with contextlib.suppress(Exception):  # the run itself will say what is wrong with the cluster
        answers = _within(lambda: client.run(*question, on_error="return"))
        versions = {f"the worker {name}": each for name, each in answers.items()} | versions
    for machine, version in versions.items():
        if isinstance(version, ImportError):
            return f"{machine} has no texfilt, but this is texfilt {__version__}; install it there"
        if isinstance(version, str) and version != __version__ and machine != "the scheduler":
            return f"{machine} has texfilt {version}, but this is texfilt {__version__}"
    return ""


class _Pulse:
    """Watches the workers' heartbeats."""

    def __init__(self, client: Any, stop: threading.Event) -> None:
        self._client, self._stop = client, stop
        self._beats: dict[str, tuple[float, float]] = {}  # the last one, and when we learnt of it
        self.last_sign = time.monotonic()

    def stuck(self) -> dict[Any, str]:
        """The keys of the work that waits on a silent worker. Raises if there is no worker."""
        now = time.monotonic()
        workers = _within(lambda: self._client.sync(self._client.scheduler.identity), self._stop)[
            "workers"
        ]
        for name, worker in workers.items():
            if self._beats.get(name, (None,))[0] != worker["last_seen"]:
                self._beats[name], self.last_sign = (worker["last_seen"], now), now
        if now - self.last_sign > _SECONDS_WITHOUT_WORKERS:
            raise TimeoutError(errno.ETIMEDOUT, f"no worker for {_SECONDS_WITHOUT_WORKERS} seconds")
        silent = [name for name in workers if now - self._beats[name][1] > _SECONDS_WITHOUT_WORKERS]
        held = _within(lambda: self._client.processing(silent), self._stop) if silent else {}
        return {key: name for name, keys in held.items() for key in keys}


def run_on_cluster(
    client: Any, recipe: Recipe, key: str, tasks: Sequence[Task], stop: threading.Event
) -> Iterator[list[Outcome]]:
    """Outcomes as they finish. Dask gives a lost worker's files to another."""
    maps = {name: os.path.abspath(path) for name, path in recipe.settings.map_files().items()}
    recipe = replace(recipe, settings=recipe.settings.with_values(maps))
    waiting, running, pulse = list(reversed(tasks)), dict[Any, Task](), _Pulse(client, stop)
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while (waiting or running) and not stop.is_set():
        try:
            while waiting and len(running) < _QUEUED:
                arguments = _work, __version__, recipe, key, tuple(map(_absolute, waiting[-1]))
                future = _within(functools.partial(client.submit, *arguments, pure=False), stop)
                running[future] = waiting.pop()
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=0.5)
            except queue.Empty:
                stuck = pulse.stuck()
                for future in [each for each in running if each.key in stuck]:
                    yield _failed(running.pop(future), f"the worker {stuck[future.key]} is frozen")
                continue
        except Exception as error:
            if not stop.is_set():
                cause = f"the cluster is gone: {explain(error)}"
                yield from (_failed(task, cause) for task in [*running.values(), *waiting])
            return
        if future in running:
            yield _collect(client, future, running.pop(future), stop)
            pulse.last_sign = time.monotonic()


def _failed(task: Task, cause: str) -> list[Outcome]:
    return [Outcome.of(job).fail(cause) for job in task]


def _collect(client: Any, future: Any, task: Task, stop: threading.Event) -> list[Outcome]:
    try:
        outcomes: list[Outcome] = _within(future.result, stop)
    except Exception as error:
        mismatch = not isinstance(error, TimeoutError) and _mismatch(client)
        return (
            [] if stop.is_set() else _failed(task, mismatch or f"on the cluster: {explain(error)}")
        )
    for outcome, job in zip(outcomes, task, strict=True):
        outcome.job, outcome.record.reference = job, Outcome.of(job).record.reference
    return outcomes


def _absolute(job: Job) -> Job:
    """A worker has a working folder of its own."""
    source = replace(job.source, path=job.source.path.absolute())
    reference = job.reference and job.reference.absolute()
    sidecars = {copy: original.absolute() for copy, original in job.sidecars.items()}
    staging = job.staging.absolute()
    return replace(job, source=source, reference=reference, staging=staging, sidecars=sidecars)


def _work(version: str, recipe: Recipe, key: str, task: Task) -> list[Outcome]:
    from texfilt.batch.denoising import denoise

    if version != __version__:
        return _failed(task, f"a worker has texfilt {__version__}, but this is texfilt {version}")
    return denoise(recipe, key, None, task)
