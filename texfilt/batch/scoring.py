"""Look at one file without changing it: its scores, or its noise."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from texfilt.arrays import Array
from texfilt.batch.jobs import Outcome, Storing
from texfilt.batch.stacks import stacks_of
from texfilt.errors import ImageError, explain
from texfilt.files.formats import open_picture
from texfilt.files.limits import Limits
from texfilt.files.picture import Picture
from texfilt.files.status import digest
from texfilt.learned.weights import identify
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.findings import Findings, common_warnings
from texfilt.reports.metrics import check_comparable, score
from texfilt.reports.record import DIGEST_LENGTH, WARNING, Record
from texfilt.reports.values import Values


@contextlib.contextmanager
def open_reference(picture: Picture, path: Path, limits: Limits) -> Iterator[Picture]:
    """Open a picture's reference, so that the reference's faults carry its name."""

    @contextlib.contextmanager
    def blame() -> Iterator[None]:
        try:
            yield
        except (OSError, ImageError) as error:
            raise ImageError(f"its reference {path}: {explain(error)}") from None

    def read(index: int) -> Array:
        with blame():
            return reference.read(index)

    with contextlib.ExitStack() as stack:
        with blame():
            reference = stack.enter_context(open_picture(path, limits))
        check_comparable(picture, reference, path)
        yield replace(reference, read=read)


def score_file(storing: Storing, outcome: Outcome) -> None:
    job = outcome.job
    assert job.reference
    with (
        open_picture(job.source.path, storing.limits) as picture,
        open_reference(picture, job.reference, storing.limits) as reference,
    ):
        vars(outcome.record).update(score(Values(picture), Values(reference), storing.peak)[0])
        outcome.record.dtype = picture.pages[0].dtype.name
    outcome.record.digests = {"reference": digest(job.reference)[:DIGEST_LENGTH]}


def estimate_file(brief: Brief, limits: Limits, outcome: Outcome) -> None:
    with open_picture(outcome.job.source.path, limits) as picture:
        findings = {
            pages[0]: Findings.of(stack.load(0).found)
            for pages, stack in stacks_of(picture, "pages", brief)
        }
    record_findings(outcome.record, findings)
    outcome.record.dtype = picture.pages[0].dtype.name
    outcome.record.weights = [identify("estimate")]


def record_findings(record: Record, by_page: dict[int, Findings]) -> None:
    """A stack is described by the page with the middle noise, and lists every page's σ."""
    pages = [by_page[index] for index in sorted(by_page)]
    middle = sorted((page.noise for page in pages), key=lambda noise: noise.sigma)[len(pages) // 2]
    record.sigma, record.noise = middle.sigma, middle.as_json()
    record.notes += sorted({note for page in pages for note in page.notes})
    record.notes += [WARNING + each for each in common_warnings(pages)]
    record.repair = next(
        (page.repair for page in (pages[len(pages) // 2], *pages) if page.repair), None
    )
    record.found = dict(pages[len(pages) // 2].values)
    if len(pages) > 1:
        record.noise["page_sigmas"] = [page.noise.sigma for page in pages]
