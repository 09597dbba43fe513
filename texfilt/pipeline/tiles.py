"""Cut a large image into tiles, or into a sample that stands for the whole."""

from dataclasses import dataclass

import numpy as np

from texfilt.arrays import Array, Window

DEFAULT_TILE = 1024
_ALIGNMENT = 64  # tiles start on one grid, so that decimated transforms agree between them
_SAMPLE_RUN = 96


@dataclass(frozen=True)
class Span:
    """One axis of a tile."""

    padded: slice  # of the image: the tile and its margins, which pass its ends if it wraps
    core: slice  # of the image: what the tile answers for
    length: int  # of the image

    @property
    def inside(self) -> slice:
        """The core, as a slice of the padded tile."""
        return slice(self.core.start - self.padded.start, self.core.stop - self.padded.start)


def cut(length: int, tile: int, margin: int, wraps: bool = False) -> list[Span]:
    """Spans of about equal length: the whole number of them that is nearest to `length / tile`."""
    count = max(1, int(np.ceil(length / tile - 0.5)))
    starts = sorted({length * index // count // _ALIGNMENT * _ALIGNMENT for index in range(count)})
    spans = []
    for start, stop in zip(starts, [*starts[1:], length], strict=True):
        first, last = max(start - margin, 0), min(stop + margin, length)
        if wraps:
            first, last = start - min(margin, 2 * length), stop + min(margin, 2 * length)
        spans.append(Span(slice(first // 32 * 32, last), slice(start, stop), length))
    return spans


def window_of(down: Span, across: Span) -> Window:
    """A tile and its margins, as an index into the image."""
    spans = down, across
    if all(each.padded.start >= 0 and each.padded.stop <= each.length for each in spans):
        return down.padded, across.padded
    return np.ix_(*(np.arange(each.padded.start, each.padded.stop) % each.length for each in spans))


def sample(length: int, most: int = 960) -> Array:
    """Indices of evenly spread runs along an axis."""
    if length <= most:
        return np.arange(length)
    starts = np.linspace(0, length - _SAMPLE_RUN, most // _SAMPLE_RUN).astype(int)
    return (starts[:, None] + np.arange(_SAMPLE_RUN)).ravel()
