"""Which files are the slices of one stack, and in what order."""

import itertools
import re
import statistics
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from texfilt.batch.jobs import Job, Recipe, Task
from texfilt.errors import ImageError
from texfilt.files.formats import open_picture, split_name
from texfilt.files.picture import Place
from texfilt.reports.record import WARNING
from texfilt.threads import checkpoint

_ODD = "it is unlike the rest of its series in size, type or scale, so it was denoised alone"
_UNEVEN = 0.1  # of the usual step between slices


def may_join(job: Job, recipe: Recipe) -> bool:
    kind = job.source.format
    return not job.source.problem and bool(recipe.series or (kind and kind.joins))


def naturally(name: str) -> list[str | int]:
    """A key by which z2 comes before z10."""
    return [
        int(run) if at % 2 else run.casefold() for at, run in enumerate(re.split(r"(\d+)", name))
    ]


def as_tasks(jobs: Sequence[Job], recipe: Recipe) -> Iterator[Task]:
    """Of one folder's files. One whose header cannot be read is left to fail by itself."""
    groups: dict[tuple[Hashable, ...], list[tuple[Job, Place | None]]] = defaultdict(list)
    for job in sorted(jobs, key=lambda each: naturally(each.source.name)):
        checkpoint()
        try:
            with open_picture(job.source.path, recipe.storing.limits) as picture:
                page, place, is_single = picture.pages[0], picture.place, len(picture.pages) == 1
        except (ImageError, OSError, MemoryError):
            is_single = False
        if is_single and (place or recipe.series):
            kind = (picture.format, page.shape, page.dtype, page.white, page.metadata.orientation)
            groups[place and place.series, kind, place and place.likeness].append((job, place))
        else:
            yield (job,)
    for (series, *_), members in groups.items():
        others = [each for key, each in groups.items() if key[0] == series and len(each) > 1]
        if len(members) == 1 and others:
            yield (
                _warned(
                    members[0][0],
                    _ODD,
                ),
            )
        else:
            yield _in_order(members)


def _warned(job: Job, warning: str) -> Job:
    return replace(job, notes=(*job.notes, WARNING + warning))


def _in_order(members: list[tuple[Job, Place | None]]) -> Task:
    if places := [place for _, place in members if place]:
        members = sorted(members, key=lambda each: each[1].order if each[1] else ())
        marks = sorted(each.position for each in places if each.position is not None)
    else:
        marks = [number for job, _ in members for number in _last_number(job.source.path)]
    jobs, steps = [job for job, _ in members], [b - a for a, b in itertools.pairwise(marks)]
    if len(marks) == len(jobs) > 2 and (usual := statistics.median_low(steps)) > 0:
        for index, step in enumerate(steps):
            if step > 0 and abs(step / usual - 1) > _UNEVEN:
                gap = f"it lies {step:g} after {jobs[index].source.name}, not {usual:g}"
                jobs[index + 1] = _warned(
                    jobs[index + 1], f"{gap}: a slice is missing, or the spacing is uneven"
                )
    return tuple(jobs)


def _last_number(path: Path) -> list[float]:
    return [int(each) for each in re.findall(r"\d{1,15}", split_name(path.name)[0])[-1:]]
