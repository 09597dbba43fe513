"""Pair each input with its clean image."""

import os
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from texfilt.batch.jobs import Job
from texfilt.batch.sources import Source, find_sources
from texfilt.files.formats import format_named, split_name


def _stem(source: Source) -> str:
    """A DICOM file's name may be an identifier with many dots, and no extension."""
    return (
        source.name
        if source.kind == "dicom" and not format_named(source.path)
        else split_name(source.name)[0]
    )


def with_references(
    jobs: list[Job], reference: Path | None, skip: Collection[Path] = ()
) -> list[Job]:
    """One image serves every input. In a folder, paths pair, whatever their extensions."""
    if reference is None:
        return jobs
    found = find_sources([os.path.join(os.curdir, reference)], skip)
    if not found.folders:
        return [replace(job, reference=reference) for job in jobs]
    by_stem = defaultdict(list)
    for source in found.sources:
        by_stem[_stem(source)].append(source)

    def paired(job: Job) -> Job:
        stem = _stem(job.source)
        matches = [each for each in by_stem[stem] if each.name == job.source.name]
        matches = (
            matches or [each for each in by_stem[stem] if not each.is_optional] or by_stem[stem]
        )
        if len(matches) == 1:
            return replace(job, reference=matches[0].path)
        problem = f"its reference {reference / stem}.* is missing"
        if matches:
            problem = f"its reference could be {' or '.join(str(each.path) for each in matches)}"
        return job.doomed(problem)

    return [paired(job) for job in jobs]
