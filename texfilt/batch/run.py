"""Carry out jobs: skip what is up to date, run the rest, and give the outputs their names."""

import functools
import hashlib
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from texfilt.batch.cluster import run_on_cluster
from texfilt.batch.jobs import Job, Outcome, Recipe, Task, attempt, why_it_failed
from texfilt.batch.local import run_locally
from texfilt.batch.memory import MemoryGate, default_budget
from texfilt.batch.schedule import schedule
from texfilt.batch.sources import Source
from texfilt.batch.state import State, recipe_key
from texfilt.files.atomic import clear_parts, publish
from texfilt.reports.record import LOSS, PASSED_OVER, Record, Report, now


@dataclass(frozen=True)
class Runner:
    """Where work runs, and who hears of each file."""

    threads: int
    memory: int | None = None
    cluster: Any = None  # a Dask client
    stop: threading.Event = field(default_factory=threading.Event)
    on_record: Callable[[Record, str], None] = lambda *_: None  # is also told why it was done
    on_progress: Callable[[Job, float], None] = lambda *_: None  # the share of a file that is done
    min_age: float = 0
    started: str = field(default_factory=now)

    def denoise(
        self, recipe: Recipe, jobs: Sequence[Job], state: State | None, force: bool
    ) -> Report:
        """The caller holds the state, if there is one."""
        key = recipe_key(recipe)
        planned = schedule(jobs, recipe, state, key, force, self.min_age)
        for record in planned.settled.values():
            self.on_record(record, "")
        if state:
            state.compact()
        else:
            clear_parts(output for job in jobs for output in job.outputs.values())
        outcomes = _committed(self._outcomes(recipe, key, planned.tasks), state, key)
        return self._report(jobs, outcomes, planned.settled, planned.reasons)

    def each(self, work: Callable[[Outcome], None], jobs: Sequence[Job]) -> Report:
        """Any other work on each file."""
        clear_parts(output for job in jobs for output in job.outputs.values())
        tasks = [(job,) for job in jobs]
        made = run_locally(lambda task: [attempt(work, task[0])], tasks, self.threads, self.stop)
        return self._report(jobs, _committed(made, None, ""), {}, {})

    def _outcomes(self, recipe: Recipe, key: str, tasks: Sequence[Task]) -> Iterator[list[Outcome]]:
        if self.cluster:
            yield from run_on_cluster(self.cluster, recipe, key, tasks, self.stop)
        elif tasks:
            from texfilt.batch.denoising import denoise  # which imports Numba
            from texfilt.batch.processes import shared_out

            memory = self.memory or default_budget()
            gate = MemoryGate(memory, self.threads, len(tasks))
            here = functools.partial(denoise, recipe, key, gate, progress=self.on_progress)
            elsewhere = functools.partial(denoise, recipe, key, None)
            with shared_out(here, elsewhere, tasks, self.threads, memory) as work:
                yield from run_locally(work, tasks, self.threads, self.stop)

    def _report(
        self,
        jobs: Sequence[Job],
        outcomes: Iterable[Outcome],
        records: dict[Source, Record],
        reasons: dict[Source, str],
    ) -> Report:
        for outcome in outcomes:
            records[outcome.job.source] = outcome.record
            self.on_record(outcome.record, reasons.get(outcome.job.source, ""))
        finished = [records[job.source] for job in jobs if job.source in records]
        return Report(
            [each for each in finished if each.status != PASSED_OVER],
            self.stop.is_set(),
            started=self.started,
            passed_over=[each for each in finished if each.status == PASSED_OVER],
        )


def _committed(made: Iterable[list[Outcome]], state: State | None, key: str) -> Iterator[Outcome]:
    for outcomes in made:
        good = [each for each in outcomes if each.record.status == "ok"]
        digests = [
            (each.job.source.name, each.fingerprints.get("input", {}).get("sha256"))
            for each in good
        ]
        series = (hashlib.sha256(ascii(digests).encode()).hexdigest(), len(good))
        for outcome in outcomes:
            if outcome.record.status == "ok":
                _commit(outcome, state, key, series if len(good) > 1 else None)
            elif outcome.record.status == PASSED_OVER and state and outcome.fingerprints:
                state.add(outcome, key, None)  # so that the next run need not open it
            yield outcome


def _commit(
    outcome: Outcome, state: State | None, key: str, series: tuple[str, int] | None
) -> None:
    outputs = outcome.job.outputs
    outcome.record.outputs = {k: state.relative(v) if state else str(v) for k, v in outputs.items()}
    try:
        losses = list(state.losses(outcome.job)) if state else []
        if state:
            state.add(outcome, key, series)
        for copy, part in outcome.sidecar_parts.items():
            publish(part, copy)
        for layer, part in outcome.parts.items():
            publish(part, outputs[layer])
        outcome.record.notes += [LOSS + each for each in losses]
    except OSError as error:
        name = error.filename2 or error.filename or "its results"
        outcome.fail(f"cannot write {name}: {why_it_failed(error, outcome.job)}")
