"""What is done to an image before a method sees it: a list of steps, each with its way back.

They turn pixels into planes that have no holes, and white noise of unit deviation. So a method
needs to know nothing of layout, brightness, colour or correlation.
"""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from texfilt import holes
from texfilt.arrays import Array
from texfilt.kernels.local_mean import tent_mean
from texfilt.layout.layout import SITES, Layout
from texfilt.noise import bias, whiten
from texfilt.noise.model import Noise
from texfilt.noise.stabilise import Stabiliser
from texfilt.noise.whiten import Whitener
from texfilt.pipeline.survey import Part, Survey
from texfilt.repair.defects import Defects

_MEAN_SIDE = 33  # of the local mean about which a level by place is evened out


class Facts(NamedTuple):
    """What the steps know of the whole image."""

    layout: Layout
    noise: Noise
    whitener: Whitener
    stabilisers: dict[int, Stabiliser]  # by channel, in the order of the whitener's planes
    defects: Defects

    @classmethod
    def of(cls, found: Survey, whitener: Whitener | None = None) -> "Facts":
        whitener, curves = whitener or Whitener(found.noise), found.noise.curves
        stabilisers = {c: Stabiliser(curves[c], found.centres[c]) for c in whitener.channels}
        return cls(found.layout, found.noise, whitener, stabilisers, found.defects)

    @property
    def margin(self) -> int:
        """How far the steps reach, in the picture's own pixels."""
        reach = max(bias.margin(curve) for curve in self.noise.curves)
        reach += 0 if self.noise.is_white else whiten.MARGIN
        return reach + (_MEAN_SIDE if self.noise.by_place else 0)

    def gains(self, part: Part) -> Array | float:
        """The factors on the noise's level, for one channel of a part."""
        if not self.noise.by_place:
            return 1
        gains = self.noise.by_place.at(part.depths, part.rows, part.columns)
        return gains if part.values.ndim == 4 else gains[0]


WayBack = Callable[[Array], Array]
Taken = tuple[Part, WayBack] | None  # None where a step has nothing to do
Step = Callable[[Part, Facts], Taken]


def keep_strays(part: Part, facts: Facts) -> Taken:
    """Among repeated pixels, one that differs from its block was drawn later, and stays."""
    if not (taken := drop_repeats(part, facts)):
        return None
    once, repeat = taken
    is_stray = repeat(once.values) != part.values
    return part, lambda values: np.where(is_stray, part.values, values)


def drop_repeats(part: Part, facts: Facts) -> Taken:
    if all(run.length == 1 for run in facts.layout.repeats):
        return None
    starts = [
        np.append(True, np.diff(run.blocks(indices)) != 0)
        for run, indices in zip(facts.layout.repeats, (part.rows, part.columns), strict=True)
    ]
    down, across = (np.cumsum(each) - 1 for each in starts)
    return _chosen(part, *map(np.flatnonzero, starts)), lambda values: _at(values, down, across)


def split_mosaic(part: Part, facts: Facts) -> Taken:
    """The four sites become four channels."""
    if not facts.layout.mosaic:
        return None
    rows, columns = (
        _by_parity(run.blocks(indices))
        for run, indices in zip(facts.layout.repeats, (part.rows, part.columns), strict=True)
    )
    sites = [_chosen(part, rows[down], columns[right]) for down, right in SITES]
    split = sites[0]._replace(values=np.concatenate([each.values for each in sites], axis=-1))
    if part.holes is not None:
        split = split._replace(holes=np.concatenate([each.holes for each in sites], axis=-1))

    def weave(values: Array) -> Array:
        woven = np.empty_like(part.values)
        for site, (down, right) in enumerate(SITES):
            woven[..., rows[down][:, None], columns[right], 0] = values[..., site]
        return woven

    return split, weave


def fill_holes(part: Part, _: Facts) -> Taken:
    """Every layer gets its own value in the holes at the very end."""
    if part.holes is None or not part.holes.any():
        return None
    filled = np.empty_like(part.values)
    slices, masks, targets = (
        each.reshape(-1, *each.shape[-3:]) for each in (part.values, part.holes, filled)
    )
    present = np.flatnonzero(~masks.all(axis=(1, 2, 3)))
    for index, target in enumerate(targets):
        # The nearest slice stands in for an empty one.
        source = min(present, key=lambda other: abs(other - index), default=index)
        for site in range(count := masks.shape[3]):
            own = slices[source, ..., site::count]
            target[..., site::count] = holes.fill_holes(own, masks[source, ..., site])
    return part._replace(values=filled, holes=None), lambda values: values


def repair(part: Part, facts: Facts) -> Taken:
    """There is no way back from this one."""
    mended = facts.defects.mended(part.values, *facts.layout.places(part.rows, part.columns))
    return part._replace(values=mended), lambda values: values


def keep_outliers(part: Part, facts: Facts) -> Taken:
    """A value so far out that float32 has no digits left for the noise passes through."""
    limits = np.tile([[-np.inf], [np.inf]], part.values.shape[-1])
    for channel, stabiliser in facts.stabilisers.items():
        limits[:, channel] = stabiliser.limits()
    if limits[0].max() <= float(part.values.min()) and float(part.values.max()) <= limits[1].min():
        return None
    limited = np.clip(part.values, *limits).astype(part.values.dtype)
    is_far = (limited != part.values).any(axis=-1, keepdims=True)
    return part._replace(values=limited), lambda values: np.where(is_far, part.values, values)


def keep_share(part: Part, facts: Facts) -> Taken:
    """Where the estimate is unsure. Unlike a lower σ, a blend gains much for a bounded risk."""
    if facts.noise.share >= 1:
        return None
    shares = np.array(facts.noise.channel_shares or facts.noise.share, part.values.dtype)
    return part, lambda values: part.values + shares * (values - part.values)


def undo_bias(part: Part, facts: Facts) -> Taken:
    def corrected(values: Array) -> Array:
        gains = facts.gains(part)
        for channel in facts.stabilisers:
            curve = facts.noise.curves[channel]
            bias.undo_bias(values[..., channel], part.values[..., channel], curve, gains)
        return values

    return part, corrected


def stabilise(part: Part, facts: Facts) -> Taken:
    """From here on the channels come first, and those with no noise are left out."""
    pixels, stabilisers = part.values, facts.stabilisers.items()

    def to_pixels(stable: Array) -> Array:
        result = np.empty_like(pixels) if len(stable) == pixels.shape[-1] else pixels.copy()
        for plane, (channel, stabiliser) in zip(stable, stabilisers, strict=True):
            stabiliser.inverse(plane, result[..., channel])
        return result

    planes = [stabiliser.forward(pixels[..., channel]) for channel, stabiliser in stabilisers]
    return part._replace(values=np.stack(planes) if len(planes) > 1 else planes[0][None]), to_pixels


def even_out(part: Part, facts: Facts) -> Taken:
    """Divide by the level at each place, about a wide mean so that no false edge is made."""
    if not facts.noise.by_place:
        return None
    gains, slices = facts.gains(part), part.values.reshape(-1, *part.values.shape[-2:])
    means = np.reshape([tent_mean(each, _MEAN_SIDE) for each in slices], part.values.shape)
    even = means + (part.values - means) / gains
    return part._replace(values=even), lambda values: means + gains * (values - means)


def whiten_planes(part: Part, facts: Facts) -> Taken:
    stable, whitener = part.values, facts.whitener
    white = whitener.forward(stable)
    if whitener.is_exact_for(stable.shape):
        return part._replace(values=white), whitener.inverse
    # Only the change goes back, so that the filter's error is a share of the noise, not of edges.
    return part._replace(values=white), lambda values: stable + whitener.inverse(values - white)


LAYOUT: tuple[Step, ...] = (drop_repeats, split_mosaic, fill_holes)
REPAIRING: tuple[Step, ...] = (keep_strays, *LAYOUT, repair)  # for each page, before the rest
WHITENING: tuple[Step, ...] = (stabilise, even_out, whiten_planes)
STEPS: tuple[Step, ...] = (keep_strays, *LAYOUT, keep_outliers, keep_share, undo_bias, *WHITENING)


class Way:
    """Takes some steps. `part` is where they lead."""

    def __init__(self, steps: Sequence[Step], part: Part, facts: Facts) -> None:
        self.part, self._ways_back = part, dict[Step, WayBack]()
        for step in steps:
            if taken := step(self.part, facts):
                self.part, self._ways_back[step] = taken

    def back(self, values: Array, through: Collection[Step] = STEPS) -> Array:
        for step, way_back in reversed(self._ways_back.items()):
            if step in through:
                values = way_back(values)
        return values


def repaired(found: Survey, part: Part) -> Part:
    if not found.defects:
        return part
    way = Way(REPAIRING, part, Facts.of(found))
    return part._replace(values=way.back(way.part.values, REPAIRING))


def _at(values: Array, rows: Array, columns: Array) -> Array:
    return values.take(rows, axis=-3).take(columns, axis=-2)


def _chosen(part: Part, rows: Array, columns: Array) -> Part:
    values = _at(part.values, rows, columns)
    missing = None if part.holes is None else _at(part.holes, rows, columns)
    return Part(values, missing, part.rows[rows], part.columns[columns], part.depths)


def _by_parity(indices: Array) -> list[Array]:
    """The places of the even ones and of the odd ones. The fewer repeat their last."""
    places = [np.flatnonzero(indices % 2 == parity) for parity in (0, 1)]
    return [np.pad(each, (0, max(map(len, places)) - len(each)), "edge") for each in places]
