"""Group a picture's pages into the stacks that are denoised together, and find their noise."""

import functools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from texfilt.arrays import Array
from texfilt.errors import ImageError
from texfilt.files.formats import FORMATS
from texfilt.files.picture import Page, Picture
from texfilt.methods.parameter import NONE
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.stack import Stack, even_depths
from texfilt.pipeline.survey import survey_stack
from texfilt.reports.record import WARNING


def relation_of(
    picture: Picture, settings: Settings, notes: list[str], is_series: bool = False
) -> str:
    """How the slices are related: as the user says, or else as is usual for the format."""
    if settings["stack"] in ("volume", "time") and len(picture.pages) == 1:
        notes.append(
            f"{WARNING}it is a single page, so --stack {settings['stack']} has no effect; "
            "--series joins a folder's files into one stack"
        )
    if settings["stack"]:
        return str(settings["stack"])
    method = settings.method
    has_depth, has_time = (any(each.has(kind) for each in picture.series) for kind in ("Z", "T"))
    if has_depth and FORMATS[picture.format].stack == "volume":
        if "volume" in method.stacks:
            return "volume"
        notes.append(f"{method.name} has no 3-D form, so each slice was denoised by itself")
    for relation, is_stated, what in (("volume", has_depth, "depth"), ("time", has_time, "time")):
        if is_stated and relation in method.stacks and settings["sigma"] != 0:
            notes.append(f"it has an axis of {what}; --stack {relation} would remove more noise")
            break
    else:
        if is_series and method.stacks and settings["sigma"] != 0:
            notes.append(
                "its series shares one estimate; --stack volume or time would remove more noise"
            )
    return "pages"


def colours_of(picture: Picture, pages: list[int], index: int) -> tuple[Array, Array | None]:
    """The colours of one of some pages, and its hidden pixels."""
    page, pixels = picture.pages[pages[index]], picture.read(pages[index])
    return pixels[..., : page.colours], page.hidden(pixels)


def brief_for(page: Page, brief: Brief) -> Brief:
    """With what the header states. x and y are meant as the picture is shown."""
    if page.is_data:
        return Brief(0, NONE, NONE, NONE, NONE)
    turned = {"x": "y", "y": "x"} if page.metadata.orientation >= 5 else {}
    wrap = turned.get(brief.wrap, brief.wrap)
    return replace(brief, wrap=wrap, stated_mosaic=page.mosaic, stated_wrap=page.stated_wrap)


def stacks_of(picture: Picture, relation: str, brief: Brief) -> Iterator[tuple[list[int], Stack]]:
    """Each stack's pages, and the stack. A channel has one estimate."""
    for series in picture.series:
        stacks = {pages[0]: pages for pages in series.stacks(relation)}
        for pages in stacks.values():
            if len({(picture.pages[i].shape, picture.pages[i].dtype) for i in pages}) > 1:
                raise ImageError(
                    f"its pages differ in size or type, so --stack {relation} cannot join them"
                )
        for channel in series.channels():
            alike = defaultdict(list)
            for index in channel:
                page = picture.pages[index]
                alike[page.colours, page.dtype, page.is_data].append(index)
            for group in alike.values():
                own = [stacks[index] for index in group if index in stacks]
                depths = {
                    page: depth
                    for run in ([group] if relation == "pages" else own)
                    for page, depth in zip(run, even_depths(len(run)), strict=True)
                }
                shared = survey_stack(
                    functools.partial(colours_of, picture, group),
                    [depths[page] for page in group],
                    brief_for(picture.pages[group[0]], brief),
                )
                for pages in own:
                    read, places = (
                        functools.partial(colours_of, picture, pages),
                        [depths[page] for page in pages],
                    )
                    yield pages, Stack(read, places, shared, relation, series.voxel)
