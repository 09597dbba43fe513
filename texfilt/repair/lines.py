"""A few bad columns among good ones, each one or two pixels wide."""

from typing import NamedTuple

import numpy as np

from texfilt.arrays import Array
from texfilt.repair.stripes import STRIPS, medians

_BORDER = 3  # a line this near the edge may be a frame
_STANDS_OUT = 5  # times what is usual in its strip
_WIDEST_SKIRT = 0.2  # of its height; a line that came through a lens has more
_GLARING = 6  # times the usual; that is 5 deviations of noise
_BESIDE = 8
_PAPER = 0.1  # its brighter half spans under this share of what the ink spans
_MOST = 0.03  # of the columns; more lines than that, short ones too, are the picture's own
_SHORT = 0.25  # of the picture's height
_MOST_STROKES = 0.02  # of the pixels; 19 sharp photographs in 20 have fewer


class Line(NamedTuple):
    column: int
    before: int  # the good ones on either side
    after: int
    # What gives its true values, if it still follows the scene. Otherwise its neighbours do.
    slope: float | None = None
    offset: float = 0

    def mend(self, plane: Array, columns: Array) -> None:
        for at in np.flatnonzero(columns == self.column):
            before, after = at + self.before - self.column, at + self.after - self.column
            if self.slope is not None:
                plane[:, at] = self.slope * plane[:, at] + self.offset
            elif before >= 0 and after < plane.shape[1]:
                share = (at - before) / (after - before)
                plane[:, at] = plane[:, before] + share * (plane[:, after] - plane[:, before])


def find_lines(steps: Array, is_ordered: bool) -> list[range]:
    """`steps` is (strips, columns): each strip's median step from one column to the next."""
    usual = 1.48 * np.median(np.abs(np.diff(steps)), axis=1, keepdims=True) / 2
    if not is_ordered and np.mean(steps == 0) > 0.9:  # a drawing, whose lines are its own
        return []
    needed, found = STRIPS // 2 if is_ordered else STRIPS - 1, list[range]()
    if (np.abs(steps) > _STANDS_OUT / 2 * usual).sum(axis=0).max() < needed:
        return []
    levels, shorter = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0))), 0
    for width in (1, 2):
        starts = np.arange(_BORDER, levels.shape[1] - _BORDER - width + 1)
        before, after = levels[:, starts - 1], levels[:, starts + width]
        inside = np.stack([levels[:, starts + at] for at in range(width)]) - (before + after) / 2
        heights = np.abs(inside).min(axis=0) * (np.ptp(np.sign(inside), axis=0) == 0)
        skirts = np.abs(before + after - levels[:, starts - 2] - levels[:, starts + width + 1]) / 2
        is_line = (heights > _STANDS_OUT * usual) & (heights > np.abs(after - before) / 2)
        total = (heights * is_line).sum(axis=0)
        is_bare = (skirts * is_line).sum(axis=0) < _WIDEST_SKIRT * total
        shorter += int(np.sum(is_bare & (is_line.mean(axis=0) >= _SHORT)))
        for at in np.argsort(-total)[: np.count_nonzero(is_line.any(axis=0))]:
            line = range(starts[at], starts[at] + width)
            if (
                is_line[:, at].sum() >= needed
                and is_bare[at]
                and not any(set(line) & set(each) for each in found)
            ):
                found.append(line)
    return found if is_ordered or shorter <= max(_MOST * levels.shape[1], 2) else []


def beyond_doubt(plane: Array, found: list[range], impulses: list[float]) -> list[range]:
    """Those that cannot be the picture's own. Pixels with the values of `impulses` are not."""
    glaring = [line for line in found if _is_glaring(plane, line)]
    if not glaring:
        return []
    rest = np.delete(plane, [column for line in found for column in line], axis=1)
    rest[np.isin(rest, impulses)] = np.nan
    return [line for line in glaring if not _has_strokes(rest, _height(plane, line))]


def _height(plane: Array, line: range) -> float:
    """With the commoner sign. A line of the wrong gain can be bright here and dark there."""
    rises = plane[:, line.start] - (plane[:, line.start - 1] + plane[:, line.stop]) / 2
    size, sign = medians(np.stack([np.abs(rises), rises])[..., None])[:, 0]
    return float(np.copysign(size, sign))


def _has_strokes(plane: Array, height: float) -> bool:
    """Whether much of it is thin, and half as strong as a line of this height. Drawings are."""
    inked = np.sign(height) * plane
    rises = inked[:, 2:-2] - np.maximum(inked[:, :-4], inked[:, 4:])
    return bool(np.sum(rises > abs(height) / 2) > _MOST_STROKES * np.isfinite(rises).sum())


def _is_glaring(plane: Array, line: range) -> bool:
    """Whether it shows in each pixel, and runs across things, as a rule on paper does not."""
    near = plane[:, max(line.start - _BESIDE, 0) : line.start], plane[:, line.stop :][:, :_BESIDE]
    before, after = near[0][:, -1], near[1][:, 0]
    sizes = np.abs(plane[:, line.start] - (before + after) / 2), np.abs(after - before)
    usual = np.hstack([np.abs(np.diff(each, 2)) / 2 for each in near]).reshape(-1, 1)
    own, step, unrest = (medians(each.reshape(1, -1, 1))[0, 0] for each in (*sizes, usual))
    is_across = all(_shows_things(side, unrest) for side in (before, after))
    return bool(own > max(_GLARING * unrest, 2 * step) and is_across)


def _shows_things(column: Array, unrest: float) -> bool:
    along = column[np.isfinite(column)]
    dark, middle, bright = np.quantile(along, (0.1, 0.5, 0.9)) if len(along) else (0, 0, 0)
    is_paper = bright - middle < _PAPER * (middle - dark)
    return bool(bright - dark > 2 * _GLARING * unrest > 0 and not is_paper)


def fit_lines(plane: Array, found: list[range]) -> tuple[Line, ...]:
    """`plane` has NaN for its holes."""
    return tuple(
        _fit(plane, column, line.start - 1, line.stop) for line in found for column in line
    )


def _fit(plane: Array, column: int, before: int, after: int) -> Line:
    chosen = plane[:, [before - 2, before - 1, before, column, after]].astype(np.float64)
    further, beside, left, own, right = chosen[np.isfinite(chosen).all(axis=1)].T
    expected = (left + right) / 2
    if len(own) < 2 * STRIPS or not np.ptp(own):
        return Line(column, before, after)
    # By the means of the darker and the brighter rows, which noise does not flatten.
    is_bright = expected > np.median(expected)
    rise, own_rise = (
        each[is_bright].sum() / max(is_bright.sum(), 1) - each[~is_bright].mean()
        for each in (expected, own)
    )
    unrest = float(medians(np.abs(right - left)[None, :, None])[0, 0])
    slope = rise / own_rise if is_bright.any() and rise > 4 * unrest and own_rise > 0 else 1
    offset = float(np.median(expected - slope * own))
    misfit, natural = (
        np.quantile(np.abs(each), 0.9)
        for each in (slope * own + offset - expected, beside - (further + left) / 2)
    )
    is_alive = slope < 2 and misfit < 1.3 * natural
    return Line(column, before, after, float(slope) if is_alive else None, offset)
