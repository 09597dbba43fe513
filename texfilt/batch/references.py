"""Pair each input with its clean image."""

import os
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from texfilt.batch.jobs import Job
from texfilt.batch.sources import find_sources
from texfilt.files.formats import split_name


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
        by_stem[split_name(source.name)[0]].append(source)

    def paired(job: Job) -> Job:
        stem = split_name(job.source.name)[0]
        matches = [each for each in by_stem[stem] if each.name == job.source.name] or by_stem[stem]
        if len(matches) == 1:
            return replace(job, reference=matches[0].path)
        problem = f"its reference {reference / stem}.* is missing"
        if matches:
            problem = f"its reference could be {' or '.join(str(each.path) for each in matches)}"
        return job.doomed(problem)

    return [paired(job) for job in jobs]
