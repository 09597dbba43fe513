"""All that is to be mended in a picture, and how it is found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from texfilt.arrays import Array, float_type
from texfilt.repair import lines, pattern, stripes
from texfilt.repair.lines import Line
from texfilt.repair.spots import Spots, away_from, find_spots
from texfilt.repair.stripes import Stripes
from texfilt.threads import parallel

_AXES = ("columns", "rows")
_SMALLEST_UNASKED = 40  # pixels each way, under which nothing is beyond doubt
_LOOKED_AT, _FITTED = 1 << 20, 1 << 22  # the most pixels
_BAND = 64
_PATTERN_SIDE, _LARGEST_PATTERN = 192, 1 << 24
_MOST_HOLES, _TOO_MANY = 0.7, 0.35

Page = tuple[Array, Array | None]  # (height, width, channels), and its holes


@dataclass(frozen=True)
class Channel:
    """In the order in which they are mended. Pairs are for columns, and then for rows."""

    pattern: Array | None = None
    spots: Spots | None = None
    lines: tuple[tuple[Line, ...], ...] = ((), ())
    stripes: tuple[Stripes | None, ...] = (None, None)

    def __bool__(self) -> bool:
        return self.pattern is not None or bool(self.spots) or any(self.lines) or any(self.stripes)

    @property
    def impulse_values(self) -> list[float]:
        return [each.value for each in self.spots.impulses] if self.spots else []

    def mend(self, plane: Array, rows: Array, columns: Array) -> None:
        if self.spots and self.spots.impulses:  # first, while they still have their very values
            replace(self.spots, lone=False, tracks=False).mend(plane)
        if self.pattern is not None:
            plane -= self.pattern.take(rows, 0, mode="clip").take(columns, 1, mode="clip")
        for view, places, bad, own in zip(
            (plane, plane.T), (columns, rows), self.lines, self.stripes, strict=True
        ):
            for line in bad:
                line.mend(view, places)
            if own:
                own.mend(view, places)
        if self.spots:
            replace(self.spots, impulses=()).mend(plane)


@dataclass(frozen=True)
class Defects:
    channels: tuple[Channel, ...] = ()
    suspected: tuple[str, ...] = ()  # what was left, by the order that would mend it
    why_not: str = ""  # an order could not be followed
    fixed: "Defects | None" = None  # what all the pages of its stack have
    shape: tuple[int, ...] = ()  # of those pages, in the `fixed` ones

    def __bool__(self) -> bool:
        return any(self.channels) or bool(self.fixed)

    def mended(self, values: Array, rows: Array, columns: Array) -> Array:
        """Of (rows, columns, channels). `rows` and `columns` say where they are in the picture."""
        values = self.fixed.mended(values, rows, columns) if self.fixed else values.copy()
        for index, channel in enumerate(self.channels):
            if channel:
                channel.mend(plane := np.ascontiguousarray(values[..., index]), rows, columns)
                values[..., index] = plane
        return values

    def mended_tiles(self, tiles: Array, corners: Array) -> Array:
        """Of (channels, tiles, side, side). Side by side, their spots are mended all at once."""
        lines_alone = tuple(replace(each, spots=None) for each in self.channels)
        values, steps = np.moveaxis(tiles, 0, 3), np.arange(tiles.shape[2])
        impulses = [
            each.spots and replace(each.spots, lone=False, tracks=False) for each in self.channels
        ]
        others = [each.spots and replace(each.spots, impulses=()) for each in self.channels]

        def without(spots: list[Spots | None]) -> Array:
            joined = values.reshape(-1, *values.shape[2:])
            return (
                Defects(tuple(Channel(spots=each) for each in spots))
                .mended(joined, steps, steps)
                .reshape(values.shape)
            )

        values = without(impulses)
        if placed := replace(self, channels=lines_alone):
            values = np.array(
                [
                    placed.mended(tile, y + steps, x + steps)
                    for tile, (y, x) in zip(values, corners, strict=True)
                ]
            )
        return np.ascontiguousarray(np.moveaxis(without(others), 3, 0))

    @property
    def has_too_many(self) -> bool:
        return any(each.spots and each.spots.share > _TOO_MANY for each in self.channels)

    def as_json(self) -> dict[str, Any] | None:
        every = [*self.channels, *(self.fixed.channels if self.fixed else ())]
        spots = [each.spots for each in every if each.spots]
        found: dict[str, Any] = {"spots": max((each.share for each in spots), default=None)}
        kinds = ["impulses"] * any(s.impulses for s in spots) + ["lone spots"] * any(
            s.lone for s in spots
        )
        kinds += ["tracks"] * any(each.tracks for each in spots)
        words = [
            f"{' and '.join(kinds)} in about {100 * (found['spots'] or 0):.2g}% of the pixels"
        ] * bool(spots)
        for axis, name in enumerate(_AXES):
            bad = found[f"bad_{name}"] = sorted(
                {line.column for each in every for line in each.lines[axis]}
            )
            sizes = [own.size for each in every if (own := each.stripes[axis])]
            size = found[f"striped_{name}"] = max(sizes, default=None)
            words += [f"{len(bad)} bad {name[: None if len(bad) > 1 else -1]}"] * bool(bad)
            words += [f"stripes of {size:.3g} along the {name}"] if size else []
        patterns = [float(each.pattern.std()) for each in every if each.pattern is not None]
        found["fixed_pattern"] = max(patterns, default=None)
        words += [f"a fixed pattern of {each:.3g}" for each in patterns[:1]]
        if not (words or self.suspected):
            return None
        description = (
            f"repaired {', '.join(words)}" if words else f"suspected {' and '.join(self.suspected)}"
        )
        return {"description": description, **found, "suspected": list(self.suspected)}


def find_defects(page: Page, order: str, fixed: Defects | None = None) -> Defects:
    """`order` is auto, all, spots or stripes. What is `fixed` is taken out before looking."""
    picture, holes = page
    if min(picture.shape[:2]) < (_SMALLEST_UNASKED if order == "auto" else 3):
        return Defects(why_not="it is too small" * (order != "auto"), fixed=fixed)
    sampled = _Sampler(page, fixed)
    values = sampled.bands(0, _LOOKED_AT)
    is_valid = np.ones(values.shape[:2], bool) if holes is None else np.isfinite(values[..., 0])
    if np.count_nonzero(is_valid) < (1 - _MOST_HOLES) * is_valid.size:
        return Defects(why_not="it is mostly holes" * (order != "auto"), fixed=fixed)
    if np.fmin.reduce(values, None) == np.fmax.reduce(values, None):
        return Defects(why_not="it is flat" * (order != "auto"), fixed=fixed)
    inner = is_valid if is_valid.all() else away_from(~is_valid)

    def spots_in(plane: Array) -> tuple[Spots | None, bool]:
        if order == "stripes" or not inner.any():
            return None, False
        return find_spots(np.ascontiguousarray(plane), inner, order != "auto")

    planes = np.moveaxis(values if holes is None else np.nan_to_num(values), 2, 0)
    found = list(parallel(spots_in, planes))
    channels = [Channel(spots=spots or None) for spots, _ in found]
    suspected = {"spots" for _, is_suspect in found if is_suspect}
    if order != "spots":
        channels, is_suspect = _with_stripes(channels, [sampled], order != "auto")
        suspected |= {"stripes"} if is_suspect else set()
    return Defects(tuple(channels), tuple(sorted(suspected)), fixed=fixed)


def find_fixed(read: Callable[[int], Page], indices: Sequence[int], order: str) -> Defects | None:
    """What some pages of one size have in common. Each is read as it is needed."""
    (height, width, count), is_ordered = read(indices[0])[0].shape, order != "auto"
    if order == "spots" or min(height, width) < _SMALLEST_UNASKED:
        return None
    samplers = [_Sampler(lambda index=index: read(index), None, len(indices)) for index in indices]  # type: ignore[misc]
    channels, _ = _with_stripes([Channel()] * count, samplers, is_ordered)
    known = Defects(tuple(channels))

    def frame(index: int, side: int) -> Array:
        picture, holes = read(index)
        rows, columns = (np.arange(n)[max(n - side, 0) // 2 :][:side] for n in (height, width))
        window = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
        values = known.mended(picture[window].astype(np.float32), rows, columns)
        return values if holes is None else np.where(holes[window][..., None], 0, values)

    if len(indices) >= pattern.FEWEST_FRAMES and height * width <= _LARGEST_PATTERN:
        middles = np.stack([frame(index, _PATTERN_SIDE) for index in indices])
        for at, channel in enumerate(channels):
            if share := pattern.pattern_share(middles[..., at], is_ordered):
                frames = (frame(index, max(height, width))[..., at] for index in indices)
                channels[at] = replace(channel, pattern=pattern.fit_pattern(frames, share))
    return Defects(tuple(channels), shape=(height, width, count)) or None


class _Sampler:
    """Parts of a page that may be too large to read whole, with NaN for its holes."""

    def __init__(
        self, page: Page | Callable[[], Page], fixed: Defects | None, pages: int = 1
    ) -> None:
        self._read, self._fixed, self._pages = (
            page if callable(page) else lambda: page,
            fixed,
            pages,
        )

    def bands(self, axis: int, pixels: int, run: int = _BAND) -> Array:
        """Runs of whole rows; or for axis 1 of whole columns, which are turned to be rows."""
        picture, holes = self._read()
        length, across = picture.shape[axis], picture.shape[1 - axis]
        count = max(pixels // self._pages // across // run, 1 if run > 1 else stripes.SHORTEST)
        places = [np.arange(n) for n in picture.shape[:2]]
        window: list[Any] = [slice(None)] * 2
        if count * run < length:
            starts = np.linspace(0, length - run, count).astype(int)
            places[axis] = (starts[:, None] + np.arange(run)).ravel()
        if len(places[axis]) < length:  # whole rows or columns are far quicker to take than pixels
            window[axis] = places[axis]
        index = tuple(window)
        values = picture[index].astype(float_type(picture.dtype))
        missing = None if holes is None else holes[index]
        if self._fixed:
            values = self._fixed.mended(
                values if missing is None else np.where(missing[..., None], 0, values), *places
            )
        if missing is not None:
            values[missing] = np.nan
        return values.swapaxes(0, axis)

    def lines(self, axis: int, count: int) -> Array:
        return self.bands(axis, count * self._read()[0].shape[1 - axis], 1)


def _with_stripes(
    channels: list[Channel], samplers: Sequence[_Sampler], is_ordered: bool
) -> tuple[list[Channel], bool]:
    """Also gives whether any were suspected and left."""
    found: list[list[tuple[tuple[Line, ...], Stripes | None]]] = [[], []]
    is_suspect = False
    for axis in range(2):
        # Row by row, and not page by page, or the strips of a still scene would agree.
        glance = np.stack([each.lines(axis, stripes.GLANCED_ROWS) for each in samplers], axis=1)
        glance = glance.reshape(-1, *glance.shape[2:])
        if min(glance.shape[:2]) < stripes.SHORTEST:
            found[axis] = [((), None)] * len(channels)
            continue
        every = list(parallel(stripes.steps_of, np.moveaxis(glance, 2, 0)))
        weighed = [stripes.weigh(steps) for steps in every]
        # What is beyond doubt in most channels need only be likely in the rest.
        is_bold = is_ordered or 2 * sum(each.is_sure for each in weighed) > len(weighed)
        whole, doubtful = None, 0
        for at, (steps, evidence) in enumerate(zip(every, weighed, strict=True)):
            bad, is_striped = (
                lines.find_lines(steps, is_ordered),
                is_bold and evidence.is_worth_an_order,
            )
            if not is_ordered:
                glaring = lines.beyond_doubt(glance[..., at], bad, channels[at].impulse_values)
                bad, doubtful = glaring, doubtful + (glaring != bad)
                is_suspect |= 2 * doubtful >= len(channels)  # one colour's line is an edge's fringe
            if evidence.is_suspect and not is_striped:
                is_suspect |= not stripes.is_text(glance[..., at])
            if not (bad or is_striped):
                found[axis].append(((), None))
                continue
            if whole is None:
                whole = np.concatenate([each.bands(axis, _FITTED, 1) for each in samplers])
            plane = whole[..., at]
            plane = np.where(np.isin(plane, channels[at].impulse_values), np.nan, plane)
            fitted = lines.fit_lines(plane, bad)
            for line in fitted:
                line.mend(plane, np.arange(plane.shape[1]))
            found[axis].append((fitted, stripes.fit_stripes(plane) if is_striped else None))
    return [
        replace(channel, lines=(columns[0], rows[0]), stripes=(columns[1], rows[1]))
        for channel, columns, rows in zip(channels, *found, strict=True)
    ], is_suspect
