"""The files of a series, as one picture. No file is held open, and no pixels are kept."""

import functools
import itertools
import statistics
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from texfilt.arrays import Array
from texfilt.batch.jobs import Outcome
from texfilt.errors import ImageError, explain
from texfilt.files.axes import Axis, Series, voxel_size
from texfilt.files.formats import open_picture
from texfilt.files.limits import Limits
from texfilt.files.picture import Metadata, Page, Picture, Place


class Member(NamedTuple):
    outcome: Outcome
    format: str
    page: Page
    place: Place | None

    @classmethod
    def of(cls, outcome: Outcome, picture: Picture) -> "Member":
        picture.read(0)  # which fails if it is damaged
        page = picture.pages[0]
        bare = Metadata(orientation=page.metadata.orientation)
        return cls(
            outcome,
            picture.format,
            replace(page, metadata=bare, wrap=page.stated_wrap),
            picture.place,
        )


def joined(members: Sequence[Member], limits: Limits) -> Picture:
    def read(index: int, is_mask: bool = False) -> Array:
        source = members[index].outcome.job.source
        try:
            with open_picture(source.path, limits) as picture:
                mask = picture.pages[0].mask
                return np.asarray(mask() if is_mask and mask else picture.read(0))
        except (ImageError, OSError) as error:
            raise ImageError(f"{source.label}, of its series: {explain(error)}") from None

    pages = [
        replace(each.page, mask=functools.partial(read, index, True))
        if each.page.mask
        else each.page
        for index, each in enumerate(members)
    ]
    return Picture(members[0].format, pages, functools.lru_cache(1)(read), [_series(members)])


def _series(members: Sequence[Member]) -> Series:
    """Slices that lie one behind another have depth. Several at one place are something else."""
    places = [each.place for each in members if each.place]
    positions = [each.position for each in places if each.position is not None]
    steps = [after - before for before, after in itertools.pairwise(positions)]
    if len(positions) < max(len(members), 2) or min(steps) <= 0:
        return Series(0, (Axis("?", len(members)),))
    return Series(
        0, (Axis("Z", len(members)),), voxel_size(statistics.median(steps), *places[0].pixel)
    )
