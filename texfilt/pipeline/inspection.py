"""Find a page's layout, as far as the brief leaves it open, and check what the brief orders."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from texfilt.arrays import Array, bands
from texfilt.errors import ImageError
from texfilt.layout.labels import is_labels, is_numbered_blocks
from texfilt.layout.layout import Layout
from texfilt.layout.mosaic import find_mosaic
from texfilt.layout.padding import find_padding
from texfilt.layout.repeats import ONCE, find_repeats
from texfilt.methods.parameter import AUTO, NONE
from texfilt.noise.sample import Sample
from texfilt.pipeline.brief import Brief

_SMALLEST_MOSAIC = 4  # pixels each way, so that every site has a neighbour of its colour
_MOST_FILLED = 0.25  # of the most whole tiles; a picture within padding leaves better ones


def inspect(image: Array, holes: Array | None, brief: Brief) -> tuple[Layout, Sample | None]:
    """The layout, and a sample of the picture in it if the noise is still to be found."""
    layout = Layout(mosaic=_known_mosaic(image, brief), padding=_known_padding(brief))
    if not brief.is_blind:
        if brief.model and brief.model.repeats != (1, 1):
            repeats = find_repeats(Layout().sample(image, holes))
            if tuple(run.length for run in repeats) == brief.model.repeats:
                layout = replace(layout, repeats=repeats)
        return layout, None

    sampled = Layout()
    sample = sampled.sample(image, holes)
    if (repeats := find_repeats(sample)) != ONCE:
        sampled, layout = Layout(repeats), replace(layout, repeats=repeats)
        sample = sampled.sample(image, holes)
    if is_labels(sample.tiles) or (repeats != ONCE and is_numbered_blocks(sample.tiles)):
        return Layout(is_labels=True), sample
    unpadded = sample
    if brief.padding == AUTO and layout.padding is None:
        layout = replace(layout, padding=find_padding(image, holes))
    if brief.mosaic == AUTO and not layout.mosaic:
        if layout != sampled:  # the padding's edge would drown any pattern
            sampled, sample = layout, layout.sample(image, layout.holes(image, holes))
        layout = replace(layout, mosaic=find_mosaic(sample.without_flat_tiles()))
    if layout != sampled:
        sample = layout.sample(image, layout.holes(image, holes))
    # Paper passes for padding too. Ink with its gaps filled in would look like strong noise.
    is_ink = brief.padding == AUTO and not layout.mosaic and sample.filled > _MOST_FILLED
    return layout, unpadded if is_ink else sample


def agreed(layouts: Sequence[Layout]) -> Layout:
    """What most of a stack's pages have. Padding need show in only some."""
    votes = Counter(replace(each, padding=None) for each in layouts)
    layout = votes.most_common(1)[0][0] if votes else Layout()
    paddings = Counter(each.padding for each in layouts if each.padding is not None)
    return replace(layout, padding=paddings.most_common(1)[0][0]) if paddings else layout


def _known_mosaic(image: Array, brief: Brief) -> str | None:
    if brief.mosaic != AUTO:
        return None if brief.mosaic == NONE else brief.mosaic
    if image.shape[2] > 1 or min(image.shape[:2]) < _SMALLEST_MOSAIC:
        return None
    return brief.stated_mosaic or (brief.model.mosaic if brief.model else None)


def _known_padding(brief: Brief) -> float | None:
    if not isinstance(brief.padding, str):
        return brief.padding
    return brief.shared.layout.padding if brief.shared else None


def check_orders(image: Array, brief: Brief) -> None:
    height, width, channels = image.shape
    if brief.mosaic not in (AUTO, NONE):
        if channels > 1:
            raise ImageError(f"--mosaic needs one value a pixel, and it has {channels} channels")
        if min(height, width) < _SMALLEST_MOSAIC:
            raise ImageError(f"at {width}x{height} pixels, it is too small for --mosaic")
    if not isinstance(brief.padding, str) and not _holds(image.dtype, brief.padding):
        raise ImageError(f"its type, {image.dtype.name}, cannot hold --padding {brief.padding:g}")


def _holds(dtype: np.dtype, value: float) -> bool:
    if dtype.kind == "f":
        return abs(value) <= float(np.finfo(dtype).max)
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return value % 1 == 0 and low <= value <= high


def measured_values(image: Array, holes: Array | None) -> Iterator[Array]:
    """All that are not in a hole, a band at a time."""
    for rows in bands(image):
        values = image[rows] if holes is None else image[rows][~holes[rows]]
        if values.size:
            yield values
