"""What is true of a whole image or stack, and so is found once and shared by its tiles."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from texfilt.arrays import Array, Window, bands, float_type, thinned
from texfilt.errors import ImageError, UsageError
from texfilt.holes import find_holes
from texfilt.layout.layout import Layout
from texfilt.methods.parameter import AUTO, NONE
from texfilt.noise.bias import with_dark_bias
from texfilt.noise.estimate import Denser, estimate_noise
from texfilt.noise.model import Noise
from texfilt.noise.sample import MAP_TILES, MOST_TILES, Sample, sample_tiles
from texfilt.noise.stack import MOST_PAGES, StackNoise, typical_pages
from texfilt.pipeline.brief import Brief, Shared
from texfilt.pipeline.inspection import agreed, check_orders, inspect, measured_values
from texfilt.repair.defects import Defects, find_defects, find_fixed
from texfilt.threads import checkpoint

_SPREAD_SIDE = 64  # rows and columns that give the typical values
_ONE_EXTREME_IN = 200  # at each end of the values

Reader = Callable[[int], tuple[Array, Array | None]]  # gives a page, and its hidden pixels


class Part(NamedTuple):
    """Some rows and columns of a page, or of several slices."""

    values: Array  # (..., rows, columns, channels), as floats, with zero in the holes
    holes: Array | None  # like `values`, or with one channel for them all
    rows: Array  # where each is in the page
    columns: Array
    depths: Array  # how far through its stack each slice is, from 0 to 1


@dataclass(frozen=True)
class Survey:
    image: Array  # (height, width, channels), with one channel for grey that was saved as RGB
    holes: Array | None
    brief: Brief
    layout: Layout
    noise: Noise  # of the picture in the layout, as are the next two
    centres: list[float]  # a typical value of each channel
    span: float  # of the values, without the few most extreme
    rows: Array  # where each of the image's rows is in the page, which differs in a crop
    columns: Array
    depth: float
    defects: Defects

    def part(self, window: Window) -> Part:
        values = self.image[window].astype(float_type(self.image.dtype), copy=False)
        holes = None if self.holes is None else self.holes[window][..., None]
        if holes is not None:
            values = np.where(holes, 0, values)
        rows, columns = self.rows[window[0]].ravel(), self.columns[window[1]].ravel()
        return Part(values, holes, rows, columns, np.array([self.depth]))

    def crop(self, rows: Array, columns: Array) -> "Survey":
        window = np.ix_(rows, columns)
        image, holes = self.image[window], None if self.holes is None else self.holes[window]
        return replace(
            self, image=image, holes=holes, rows=self.rows[rows], columns=self.columns[columns]
        )


def survey(image: Array, brief: Brief, hidden: Array | None = None, depth: float = 0.5) -> Survey:
    check_orders(image, brief)
    holes = find_holes(image, hidden)
    # A model or a stack may have found colour where this image is grey.
    is_colour_model = brief.model and len(brief.model.curves) == image.shape[2]
    if not is_colour_model and _is_grey(image, holes):
        image = image[..., :1]
    if brief.shared and brief.shared.is_binding:
        layout, sample = brief.shared.layout, None
    else:
        layout, sample = inspect(image, holes, brief)
    holes = layout.holes(image, holes)
    if brief.dark_bias == "rician" and any(v.min() < 0 for v in measured_values(image, holes)):
        raise ImageError("it has negative values, so --dark-bias rician cannot be right for it")

    picture, missing = layout.picture(image, holes)
    size, defects = image.shape[:2], Defects()
    if brief.repair_order != NONE and not layout.is_labels:
        defects = find_defects((picture, missing), brief.repair_order, _fixed_for(picture, brief))
        sample = sample and _mended(sample, defects)

    def sampler(count: int = MOST_TILES) -> Sample:
        return _mended(layout.sample(image, holes, count), defects)

    stack_noise = brief.shared and brief.shared.noise
    if sample is None or (stack_noise and not layout.is_labels and stack_noise.fits(sample)):
        noise = _known_noise(brief, layout, picture.shape[2], sampler)
    else:
        noise = _estimate(sample, lambda: sampler(MAP_TILES), layout, brief, size, defects)
    if noise.by_place and noise.by_place.size != size:
        noise = replace(noise, by_place=None)
    rows, columns = map(np.arange, size)
    return Survey(
        image,
        holes,
        brief,
        layout,
        noise,
        *_spread(picture, missing),
        rows,
        columns,
        depth,
        defects,
    )


def survey_stack(read: Reader, depths: Sequence[float], brief: Brief) -> Brief:
    """The brief, with what some like pages share. There is a depth for each."""
    if len(depths) == 1 or not (brief.is_blind or brief.model or brief.repair_order != NONE):
        return brief
    chosen = np.unique(np.linspace(0, len(depths) - 1, MOST_PAGES).round().astype(int)).tolist()
    layouts, sizes, is_grey = {}, {}, True
    for index in chosen:
        checkpoint()
        image, hidden = read(index)
        check_orders(image, brief)
        holes, sizes[index] = find_holes(image, hidden), image.shape[:2]
        is_grey = is_grey and _is_grey(image, holes)
        layout, sample = inspect(image, holes, brief)
        if sample is None or sample.without_flat_tiles().tiles.size:
            layouts[index] = layout
    layout = agreed(list(layouts.values()))

    def page(index: int) -> tuple[Array, Array | None]:
        image, hidden = read(index)
        holes = layout.holes(image, find_holes(image, hidden))
        return layout.picture(image[..., :1] if is_grey else image, holes)

    fixed, order = None, brief.repair_order
    if order != NONE and len(set(sizes.values())) == 1 and not layout.is_labels:
        fixed = find_fixed(functools.lru_cache(1)(page), chosen, order)
    if not brief.is_blind:
        return replace(brief, shared=Shared(layout, None, fixed))
    chosen = [
        i for i, own in layouts.items() if replace(own, padding=layout.padding) == layout
    ] or chosen

    def samples(pages: list[int], tiles: int) -> list[Sample]:
        taken = []
        for index in pages:
            own = page(index)
            sample = sample_tiles(*own, tiles // len(pages), depths[index])
            taken.append(
                sample if order == NONE else _mended(sample, find_defects(own, order, fixed))
            )
        return taken

    first = samples(chosen, MOST_TILES)
    typical = typical_pages(first)
    pooled, pages = Sample.pooled([first[i] for i in typical]), [chosen[i] for i in typical]
    noise = _estimate(
        pooled,
        lambda: Sample.pooled(samples(pages, MAP_TILES)),
        layout,
        brief,
        sizes[pages[0]],
        fixed,
    )
    return replace(brief, shared=Shared(layout, StackNoise(noise, pooled), fixed))


def _fixed_for(picture: Array, brief: Brief) -> Defects | None:
    fixed = brief.shared.fixed if brief.shared else None
    return fixed if fixed and fixed.shape == picture.shape else None


def _mended(sample: Sample, defects: Defects) -> Sample:
    if not defects or not sample.tiles.size:
        return sample
    return replace(sample, tiles=defects.mended_tiles(sample.tiles, sample.corners))


def _estimate(
    sample: Sample,
    denser: Denser,
    layout: Layout,
    brief: Brief,
    size: tuple[int, ...],
    defects: Defects | None,
) -> Noise:
    if layout.is_labels:
        return Noise.unknown(len(sample.tiles), "it looks like a mask of labels")
    noise = estimate_noise(sample, denser, brief.dark_bias, bool(defects) and brief.repair == AUTO)
    down, across = (run.length for run in layout.repeats)
    by_place = noise.by_place and replace(noise.by_place, size=(size[0], size[1]))
    return replace(noise, by_place=by_place, mosaic=layout.mosaic, repeats=(down, across))


def _known_noise(
    brief: Brief, layout: Layout, channels: int, sampler: Callable[[], Sample]
) -> Noise:
    noise = brief.model or Noise.given(float(brief.noise), channels)  # type: ignore[arg-type]
    if len(noise.curves) not in (1, channels):
        raise UsageError(f"the noise has {len(noise.curves)} channels, not {channels}")
    copies = channels // len(noise.curves)
    spectra = noise.spectra and noise.spectra * copies
    noise = replace(noise, curves=noise.curves * copies, spectra=spectra, mosaic=layout.mosaic)
    if brief.is_blind or brief.dark_bias == AUTO:
        return noise
    return with_dark_bias(noise, brief.dark_bias, sampler().tiles)


def _spread(picture: Array, holes: Array | None) -> tuple[list[float], float]:
    values, channels = thinned(picture, _SPREAD_SIDE), picture.shape[2]
    values = (
        values.reshape(-1, channels) if holes is None else values[~thinned(holes, _SPREAD_SIDE)]
    )
    if not len(values):
        values = np.zeros((1, channels))
    ordered = np.sort(values.astype(np.float64), axis=0)
    extreme = len(ordered) // _ONE_EXTREME_IN
    span = np.max(ordered[-1 - extreme] - ordered[extreme])
    return ordered[len(ordered) // 2].tolist(), float(span)


def _is_grey(image: Array, holes: Array | None) -> bool:
    """Identical channels share one noise, which would pass for detail if they were colour."""
    if image.shape[2] == 1:
        return True
    for rows in bands(image, 1 << 15):  # small, since colour shows in the first
        band = image[rows]
        differs = (band != band[..., :1]).any(axis=2)
        if (differs if holes is None else differs & ~holes[rows]).any():
            return False
    return True
