"""A sheet of crops, each denoised in several ways, with the noise of the whole picture."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from texfilt.arrays import Array
from texfilt.batch.maps import with_maps_loaded
from texfilt.batch.stacks import stacks_of
from texfilt.files.formats import open_picture
from texfilt.files.limits import Limits
from texfilt.files.picture import upright
from texfilt.noise.model import Noise
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.findings import Findings
from texfilt.pipeline.restore import Restoration
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.stack import Slice
from texfilt.reports.sheets import Cell, write_sheet
from texfilt.reports.showing import Stretch, in_eight_bits
from texfilt.reports.values import measured
from texfilt.studies.crops import Crop, choose_crops
from texfilt.threads import parallel


def write_preview(
    file: BinaryIO,
    path: Path,
    title: str,
    candidates: Mapping[str, Settings],
    noise: Noise | None,
    side: int,
    limits: Limits,
) -> Findings:
    """Of a stack, the middle page is shown, and is denoised as a page."""
    with open_picture(path, limits) as opened:
        picture = replace(opened, read=functools.lru_cache(1)(opened.read))
        middle = len(picture.pages) // 2
        page = picture.pages[middle]

        @functools.cache
        def surveyed(brief: Brief) -> Slice:
            return next(
                stack for pages, stack in stacks_of(picture, "pages", brief) if middle in pages
            ).load(0)

        slices = {name: surveyed(Brief.of(each, noise)) for name, each in candidates.items()}
        image, found = next(iter(slices.values()))
        crops, stretch = choose_crops(found, side), Stretch.of([(page, image)])
        works = {
            name: Restoration(*slices[name], with_maps_loaded(each, limits), bounds=page.bounds)
            for name, each in candidates.items()
        }
        for work in works.values():
            work.learn_from_whole()

        def cell(values: Array, label: str) -> Cell:
            view = in_eight_bits(stretch.image(measured(page, values)), page.model == "cmyk")
            return Cell(upright(view, page.metadata.orientation), label)

        def row(item: tuple[str, Crop]) -> list[Cell]:
            kind, crop = item
            first = cell(image[crop], f"Input: {kind}, at {crop[1].start}, {crop[0].start}")
            return [first, *(cell(work.at(crop)["restored"], name) for name, work in works.items())]

        rows = list(parallel(row, crops.items()))
    findings = Findings.of(found)
    title += f", page {middle + 1} of {len(picture.pages)}, by itself" * (len(picture.pages) > 1)
    write_sheet(file, [title, findings.noise.in_words()], rows)
    return findings
