"""One file's work, what is done to every file, and what comes of it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from texfilt import compiling
from texfilt.batch.naming import Naming
from texfilt.batch.sources import Source
from texfilt.errors import ImageError, NoPicture, Unsupported, explain, is_full_disk
from texfilt.files.atomic import remove
from texfilt.files.codec import QUALITY
from texfilt.files.limits import Limits
from texfilt.methods.method import Voxel
from texfilt.noise.model import Noise
from texfilt.pipeline.layers import DEFAULT_LAYERS
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.tiles import DEFAULT_TILE
from texfilt.reports.record import PASSED_OVER, Record


@dataclass(frozen=True)
class Job:
    source: Source
    outputs: dict[str, Path] = field(default_factory=dict)  # by layer
    formats: dict[str, str | None] = field(default_factory=dict)  # by layer; None is the input's
    staging: Path = Path()  # where outputs wait until they are complete
    reference: Path | None = None
    sidecars: dict[Path, Path] = field(default_factory=dict)  # each copy, and its original
    neighbours: dict[str, str] = field(default_factory=dict)  # what files beside it become
    notes: tuple[str, ...] = ()  # for its record

    def doomed(self, problem: str | None) -> "Job":
        """This job, bound to fail if there is a problem."""
        return replace(self, source=replace(self.source, problem=self.source.problem or problem))


Task = tuple[Job, ...]  # the files that are denoised together, in order; usually one


@dataclass(frozen=True)
class Storing:
    """How files are read and results are stored."""

    format: str | None = None
    depth: str | None = None
    quality: int = QUALITY
    peak: float | None = None
    limits: Limits = field(default_factory=Limits)
    dither: bool = False
    layer_gain: float = 1
    naming: Naming = field(default_factory=Naming)
    keep_dates: bool = False


@dataclass(frozen=True)
class Recipe:
    settings: Settings
    layers: tuple[str, ...] = DEFAULT_LAYERS
    storing: Storing = field(default_factory=Storing)
    tile: int = DEFAULT_TILE
    preset_name: str | None = None
    series: bool = False
    noise: Noise | None = None
    spacing: Voxel | None = None


@dataclass
class Outcome:
    """A worker only stages its outputs. The one process that holds the lock gives them their
    names, so a worker that is lost or late can spoil nothing."""

    job: Job
    record: Record
    parts: dict[str, Path] = field(default_factory=dict)  # by layer
    sidecar_parts: dict[Path, Path] = field(default_factory=dict)  # by their final names
    fingerprints: dict[str, Any] = field(default_factory=dict)  # of what was read, by role

    @classmethod
    def of(cls, job: Job) -> "Outcome":
        reference = str(job.reference) if job.reference else None
        return cls(
            job, Record(job.source.label, job.source.name, reference=reference, notes=[*job.notes])
        )

    def fail(self, cause: str) -> "Outcome":
        self.discard()
        self.record.status, self.record.error, self.record.outputs = "failed", cause, {}
        return self

    def discard(self) -> None:
        for part in (*self.parts.values(), *self.sidecar_parts.values()):
            remove(part)
        self.parts, self.sidecar_parts = {}, {}


def attempt(work: Callable[[Outcome], None], job: Job) -> Outcome:
    """Do one file's work. Whatever goes wrong is that file's failure, not the batch's."""
    return resume(work, Outcome.of(job))


def resume(work: Callable[[Outcome], None], outcome: Outcome) -> Outcome:
    source, start = outcome.job.source, compiling.clock()
    try:
        if source.problem:
            raise (Unsupported if source.is_optional else ImageError)(source.problem)
        work(outcome)
    except Exception as error:
        logging.getLogger("texfilt").debug("%s failed", source.label, exc_info=True)
        outcome.fail(why_it_failed(error, outcome.job))
        if source.is_optional and isinstance(error, Unsupported):
            outcome.record.status = PASSED_OVER
            outcome.record.error = None if isinstance(error, NoPicture) else outcome.record.error
        return outcome
    except BaseException:
        outcome.discard()
        raise
    outcome.record.seconds = round((outcome.record.seconds or 0) + compiling.clock() - start, 4)
    return outcome


def why_it_failed(error: Exception, job: Job) -> str:
    if is_full_disk(error):
        folder = job.staging.parents[1] if job.staging.parent.name == ".texfilt" else job.staging
        return f"no space left: the disk that holds {folder} is full"
    return explain(error)
