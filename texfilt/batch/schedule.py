"""What a run has to do, what it can skip, and what must wait."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from texfilt.batch import series
from texfilt.batch.jobs import Job, Outcome, Recipe, Task
from texfilt.batch.sources import STREAM, Source
from texfilt.batch.state import State
from texfilt.files.status import status
from texfilt.reports.record import Record

TOO_RECENT = "it or its series changed within --min-age, so it is left for the next run"


@dataclass
class Schedule:
    settled: dict[Source, Record] = field(default_factory=dict)
    tasks: list[Task] = field(default_factory=list)
    reasons: dict[Source, str] = field(default_factory=dict)  # why each of the rest is done


def schedule(
    jobs: Sequence[Job], recipe: Recipe, state: State | None, key: str, force: bool, min_age: float
) -> Schedule:
    made, folders = Schedule(), defaultdict(list)
    verdicts = state.review(jobs, recipe, key) if state and not force else {}
    for job in jobs:
        verdict = verdicts.get(job.source, "--force was given" if force and state else "")
        if isinstance(verdict, Record):
            made.settled[job.source] = verdict
        else:
            made.reasons[job.source] = verdict
        if series.may_join(job, recipe):
            folders[job.source.path.parent].append(job)
        elif job.source in made.reasons and not _waits([job], min_age, made):
            made.tasks.append((job,))
    for members in folders.values():
        due = [job for job in members if job.source in made.reasons]
        if due and not _waits(due, min_age, made):
            made.tasks += [t for t in series.as_tasks(members, recipe) if _is_due(t, made)]
    return made


def _is_due(task: Task, made: Schedule) -> bool:
    """If one file of a series is, all are."""
    if not any(job.source in made.reasons for job in task):
        return False
    for job in task:
        if made.settled.pop(job.source, None):
            made.reasons[job.source] = "its series has changed"
    return True


def _waits(jobs: Sequence[Job], min_age: float, made: Schedule) -> bool:
    if not (min_age and any(_age(job.source) < min_age for job in jobs)):
        return False
    for job in jobs:
        record = made.settled[job.source] = Outcome.of(job).record
        record.status, record.notes = "skipped", [TOO_RECENT]
        del made.reasons[job.source]
    return True


def _age(source: Source) -> float:
    """By the later of its two times, since a copy may be given its original's."""
    with contextlib.suppress(OSError):
        if source.label != STREAM:
            now, (_, written, changed) = time.time(), status(source.path)
            # A camera's wrong clock must not keep a file waiting for years.
            return now - (changed if written / 1e9 > now else max(written, changed)) / 1e9
    return float("inf")
