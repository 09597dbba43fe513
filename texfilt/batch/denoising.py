"""Denoise one file, or one series of them. This runs in a thread, or on a cluster's worker."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

from texfilt.batch.jobs import Job, Outcome, Recipe, Task, attempt, resume
from texfilt.batch.joining import Member, joined
from texfilt.batch.maps import with_maps_loaded
from texfilt.batch.memory import MemoryGate, needs
from texfilt.batch.results import Made, Results
from texfilt.batch.scoring import open_reference
from texfilt.batch.stacks import relation_of, stacks_of
from texfilt.batch.staging import encodings_for
from texfilt.batch.state import fingerprint, is_unchanged
from texfilt.errors import ImageError, explain
from texfilt.files.atomic import make_folders
from texfilt.files.encoding import Encoding
from texfilt.files.formats import open_picture
from texfilt.files.picture import Picture
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.stack import Request, restore_stack
from texfilt.reports.record import DIGEST_LENGTH
from texfilt.reports.values import Values

Progress = Callable[[Job, float], None]  # is told the share of a file that is done


def denoise(
    recipe: Recipe,
    key: str,
    gate: MemoryGate | None,
    task: Task,
    progress: Progress = lambda *_: None,
) -> list[Outcome]:
    work = _Work(recipe, key, gate, progress)
    outcomes = [attempt(work.alone, task[0])] if len(task) == 1 else work.together(task)
    for outcome in outcomes:
        outcome.record.method, outcome.record.preset_name = (
            recipe.settings.method_name,
            recipe.preset_name,
        )
        outcome.record.parameters = recipe.settings.as_values()
    return outcomes


class _Work:
    def __init__(
        self, recipe: Recipe, key: str, gate: MemoryGate | None, progress: Progress
    ) -> None:
        self._recipe, self._key, self._gate, self._progress = recipe, key, gate, progress

    def alone(self, outcome: Outcome) -> None:
        job, record = outcome.job, outcome.record
        _note_fingerprints(outcome)
        with self._opened(outcome) as (picture, reference):
            relation = relation_of(picture, self._recipe.settings, record.notes)
            record.stack = relation if len(picture.pages) > 1 else None
            results = Results(outcome, picture, reference, self._recipe, self._key)
            with self._admitted(picture, job, relation):
                encodings = encodings_for(picture, job, self._recipe.storing)
                results.stage(
                    encodings, self._made(picture, encodings, relation, results.wanted, (job,))
                )

    def together(self, task: Task) -> list[Outcome]:
        """Each file is read through first, so that one that is damaged fails by itself."""
        members: list[Member] = []

        def check(outcome: Outcome) -> None:
            _note_fingerprints(outcome)
            with self._opened(outcome) as (picture, _):
                members.append(Member.of(outcome, picture))

        outcomes = [attempt(check, job) for job in task]
        members = [each for each in members if each.outcome.record.status == "ok"]
        try:
            if members:
                self._stage_members(members)
        except BaseException:
            for outcome in outcomes:
                outcome.discard()
            raise
        return outcomes

    def _stage_members(self, members: list[Member]) -> None:
        recipe, jobs, notes = self._recipe, tuple(m.outcome.job for m in members), list[str]()
        whole = joined(members, recipe.storing.limits)
        relation = relation_of(whole, recipe.settings, notes, is_series=True)
        values, shared = Values(whole), _Shared()

        def stage(index: int, outcome: Outcome) -> None:
            outcome.record.notes += notes
            outcome.record.stack = relation
            outcome.record.series = f"{jobs[0].source.name} to {jobs[-1].source.name}"
            with self._opened(outcome) as (picture, reference):
                results = Results(outcome, picture, reference, recipe, self._key)
                encodings = encodings_for(picture, outcome.job, recipe.storing, values, index)
                start = functools.partial(
                    self._made, whole, encodings * len(jobs), relation, results.wanted, jobs
                )
                results.stage(encodings, shared.page(index, picture, start))

        with self._admitted(whole, jobs[0], relation):
            for index, member in enumerate(members):
                resume(functools.partial(stage, index), member.outcome)

    @contextlib.contextmanager
    def _opened(self, outcome: Outcome) -> Iterator[tuple[Picture, Picture | None]]:
        job = outcome.job
        make_folders(job.staging)
        limits = replace(self._recipe.storing.limits, scratch=job.staging)
        with contextlib.ExitStack() as stack:
            stack.enter_context(_unchanged(outcome))
            picture = stack.enter_context(open_picture(job.source.path, limits))
            reference = None
            if job.reference:
                reference = stack.enter_context(open_reference(picture, job.reference, limits))
            # A page is asked for once for its colours, and again for each of its tiles.
            yield replace(picture, read=functools.lru_cache(1)(picture.read)), reference

    def _admitted(
        self, picture: Picture, job: Job, relation: str
    ) -> contextlib.AbstractContextManager[None]:
        if not self._gate:
            return contextlib.nullcontext()
        return self._gate.admit(*needs(picture, job, self._recipe, relation))

    def _made(
        self,
        picture: Picture,
        encodings: list[Encoding],
        relation: str,
        layers: list[str],
        jobs: Task,
    ) -> Iterator[Made]:
        recipe, times = self._recipe, list[float]()
        settings = with_maps_loaded(recipe.settings, recipe.storing.limits)
        done, total = 0, sum(page.height * page.width for page in picture.pages)
        for pages, stack in stacks_of(picture, relation, Brief.of(settings, recipe.noise)):
            request = Request(
                settings, layers, encodings[pages[0]].bounds, recipe.tile, times.append
            )
            for piece in restore_stack(
                replace(stack, voxel=recipe.spacing or stack.voxel), request
            ):
                index = pages[piece.page]
                source = picture.read(index)[piece.window]
                yield Made(index, piece, source, sum(times))
                times.clear()
                done += source.shape[0] * source.shape[1]
                self._progress(jobs[0], len(jobs) * done / total)


class _Shared:
    """Hands each file of a series its own page's tiles. If the work fails, the rest fail alike."""

    def __init__(self) -> None:
        self._made: Iterator[Made] | None = None
        self._error: Exception | None = None

    def page(self, index: int, own: Picture, start: Callable[[], Iterator[Made]]) -> Iterator[Made]:
        self._made = self._made or start()
        left = own.pages[0].height * own.pages[0].width
        while left:
            try:
                made = self._error or next(self._made)
            except Exception as error:
                made = self._error = error
            if isinstance(made, Exception):
                raise made
            if made.page == index:  # the others are left from a file that could not be written
                left -= made.source.shape[0] * made.source.shape[1]
                yield made._replace(page=0)


def _note_fingerprints(outcome: Outcome) -> None:
    """Before a file is opened. If it is still the same afterwards, these are of what was read."""
    for role, path in (("input", outcome.job.source.path), ("reference", outcome.job.reference)):
        if path:
            try:
                outcome.fingerprints[role] = fingerprint(path)
            except OSError as error:
                whose = f"its reference {path}: " * (role == "reference")
                raise ImageError(whose + explain(error)) from None
            outcome.record.digests[role] = outcome.fingerprints[role]["sha256"][:DIGEST_LENGTH]


@contextlib.contextmanager
def _unchanged(outcome: Outcome) -> Iterator[None]:
    def check() -> None:
        for role, path in (
            ("input", outcome.job.source.path),
            ("reference", outcome.job.reference),
        ):
            if path and not is_unchanged(outcome.fingerprints[role], path):
                what = "it" if role == "input" else "its reference"
                raise ImageError(
                    f"{what} changed while it was read; --min-age waits for a copy to end"
                )

    try:
        yield
    except ImageError:
        check()
        raise
    check()
