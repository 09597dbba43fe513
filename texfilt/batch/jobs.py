"""One file's work, what is done to every file, and what comes of it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from texfilt import compiling
from texfilt.batch.sources import Source
from texfilt.errors import ImageError, explain
from texfilt.files.codec import QUALITY
from texfilt.files.limits import Limits
from texfilt.pipeline.layers import DEFAULT_LAYERS
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.tiles import DEFAULT_TILE
from texfilt.reports.record import Record


@dataclass(frozen=True)
class Job:
    source: Source
    outputs: dict[str, Path] = field(default_factory=dict)  # by layer
    format: str | None = None  # None keeps the input's
    staging: Path = Path()  # where outputs wait until they are complete
    reference: Path | None = None
    sidecars: dict[Path, Path] = field(default_factory=dict)  # each copy, and its original

    def doomed(self, problem: str | None) -> "Job":
        """This job, bound to fail if there is a problem."""
        return replace(self, source=replace(self.source, problem=self.source.problem or problem))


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


@dataclass(frozen=True)
class Recipe:
    settings: Settings
    layers: tuple[str, ...] = DEFAULT_LAYERS
    storing: Storing = field(default_factory=Storing)
    tile: int = DEFAULT_TILE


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
        return cls(job, Record(job.source.label, job.source.name, reference=reference))

    def fail(self, cause: str) -> "Outcome":
        self.discard()
        self.record.status, self.record.error, self.record.outputs = "failed", cause, {}
        return self

    def discard(self) -> None:
        for part in (*self.parts.values(), *self.sidecar_parts.values()):
            part.unlink(missing_ok=True)
        self.parts, self.sidecar_parts = {}, {}


def attempt(work: Callable[[Outcome], None], job: Job) -> Outcome:
    """Do one file's work. Whatever goes wrong is that file's failure, not the batch's."""
    outcome, start = Outcome.of(job), compiling.clock()
    try:
        if job.source.problem:
            raise ImageError(job.source.problem)
        work(outcome)
    except Exception as error:
        logging.getLogger("texfilt").debug("%s failed", job.source.label, exc_info=True)
        return outcome.fail(explain(error))
    except BaseException:
        outcome.discard()
        raise
    outcome.record.seconds = round(compiling.clock() - start, 4)
    return outcome
