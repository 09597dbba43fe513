"""Wave atoms (Demanet and Ying 2007) as a tight, directional frame, by FFT and wrapping.

The finest scale cuts the frequency plane into `boxes` squares an axis, under cosine windows
whose squares sum to one. The squares in the lowest quarter of the frequencies are merged and
cut again into squares half as wide. A quarter of the frequency at half the width is the
parabolic scaling, wavelength ~ diameter². A box's inverse FFT is its band of coefficients.
"""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from texfilt.arrays import Array
from texfilt.threads import parallel
from texfilt.transforms.borders import mirror
from texfilt.transforms.rules import shrink_coefficients

_BORDER_IN_BOXES = 4


@dataclass(frozen=True)
class _BoxRow:
    """The boxes of one scale at one vertical frequency.

    Their windows are separable, so they share one vertical window and one vertical transform.
    """

    rows: Array  # (height,) indices into the spectrum
    columns: Array  # (boxes, width)
    tall: Array  # (height, 1): the vertical window
    wide: Array  # (boxes, 1, width): the horizontal ones
    noise: Array  # (boxes, 1, 1): each band's deviation under unit white noise


def _axis_windows(length: int, boxes: int, centres: Array) -> tuple[Array, Array]:
    spacing = length // boxes
    offsets = np.arange(-spacing, spacing)
    return (centres[:, None] * spacing + offsets) % length, np.cos(np.pi / 2 * offsets / spacing)


def _scales(boxes: int) -> Iterator[tuple[int, int]]:
    """Each scale's boxes an axis, and how many either side of zero it passes to the next."""
    limit = 0.5
    while True:
        limit /= 4
        inner = int(np.ceil(limit * boxes)) - 1
        yield boxes, inner
        if inner == 0:
            return
        boxes *= 2


def size_multiple(boxes: int) -> int:
    """What must divide both sides of an image."""
    return max(count for count, _ in _scales(boxes))


class WaveAtoms:
    """The frame for one image shape. `inverse(forward(x))` is x, and energy is kept."""

    def __init__(self, shape: tuple[int, int], boxes: int, oversampling: float) -> None:
        self.shape, self.oversampling = shape, oversampling
        self._box_rows: list[_BoxRow] = []
        remaining = [np.ones(length) for length in shape]
        centres = np.arange(1 - boxes // 2, boxes // 2 + 1)
        for count, inner in _scales(boxes):
            (rows, down), (columns, across) = (_axis_windows(n, count, centres) for n in shape)
            tall, wide = down * remaining[0][rows], across * remaining[1][columns]
            is_inner = np.abs(centres) <= inner
            # A real image's lower half plane repeats the upper, which counts twice instead.
            for index in np.flatnonzero(centres >= 0):
                kept = ~(is_inner & is_inner[index])
                twice = 0 < centres[index] < count / 2
                self._add(rows[index], columns[kept], tall[index] * np.sqrt(1 + twice), wide[kept])
            remaining = [
                np.sqrt(np.bincount(at[is_inner].ravel(), window[is_inner].ravel() ** 2, length))
                for at, window, length in zip((rows, columns), (tall, wide), shape, strict=True)
            ]
            coarsest = rows[is_inner][0], columns[is_inner], tall[is_inner][0], wide[is_inner]
            centres = np.arange(-2 * inner - 2, 2 * inner + 3)
        self._add(*coarsest)

    def _add(self, rows: Array, columns: Array, tall: Array, wide: Array) -> None:
        tall, wide = tall[:, None], wide[:, None, :]
        energy = np.sum(tall**2) * np.sum(wide**2, axis=2, keepdims=True)
        noise = np.sqrt(energy / self._band_side(len(rows)) / self._band_side(columns.shape[1]))
        windows = tall.astype(np.complex64), wide.astype(np.complex64)  # saves a cast at each use
        self._box_rows.append(_BoxRow(rows, columns, *windows, noise.astype(np.float32)))

    def _band_side(self, box_side: int) -> int:
        return int(fft.next_fast_len(round(box_side * self.oversampling)))

    def _analyse(self, spectrum: Array, row: _BoxRow) -> Array:
        height, width = self._band_side(len(row.rows)), self._band_side(row.columns.shape[1])
        strip = spectrum[row.rows] * row.tall
        strip = fft.ifft(strip, height, axis=0, norm="ortho", overwrite_x=True)
        boxes = np.empty((len(row.columns), height, row.columns.shape[1]), strip.dtype)
        for box, inside, across in self._runs(row):
            boxes[box, :, inside] = strip[:, across]
        boxes *= row.wide
        return fft.ifft(boxes, width, axis=2, norm="ortho", overwrite_x=True)

    def _synthesise(self, bands: Array, row: _BoxRow) -> Array:
        boxes = fft.fft(bands, axis=2, norm="ortho")[:, :, : row.columns.shape[1]]
        boxes *= row.wide
        strip = np.zeros((boxes.shape[1], self.shape[1]), boxes.dtype)
        for box, inside, across in self._runs(row):
            strip[:, across] += boxes[box, :, inside]
        return fft.fft(strip, axis=0, norm="ortho", overwrite_x=True)[: len(row.rows)] * row.tall

    def _runs(self, row: _BoxRow) -> Iterator[tuple[int, slice, slice]]:
        """A box, some of its columns and their place in the spectrum. A box that wraps has two
        such runs. Slices are far quicker than indices."""
        width = row.columns.shape[1]
        for box, first in enumerate(row.columns[:, 0].tolist()):
            unwrapped = min(width, self.shape[1] - first)
            yield box, slice(unwrapped), slice(first, first + unwrapped)
            if unwrapped < width:
                yield box, slice(unwrapped, width), slice(width - unwrapped)

    def _assemble(self, strips: Iterable[Array]) -> Array:
        spectrum = np.zeros(self.shape, np.complex64)
        for row, strip in zip(self._box_rows, strips, strict=True):
            spectrum[row.rows] += strip
        return fft.ifft2(spectrum, norm="ortho", overwrite_x=True).real

    def forward(self, image: Array) -> list[Array]:
        """Complex bands, a (boxes, height, width) array for each row of boxes; low-pass last."""
        spectrum = fft.fft2(image, norm="ortho")
        return [self._analyse(spectrum, row) for row in self._box_rows]

    def inverse(self, bands: list[Array]) -> Array:
        return self._assemble(map(self._synthesise, bands, self._box_rows))

    def largest(self, image: Array) -> float:
        spectrum = fft.fft2(image, norm="ortho")
        sizes = (np.abs(self._analyse(spectrum, row)) / row.noise for row in self._box_rows[:-1])
        return float(max(each.max() for each in sizes))

    def shrink(self, image: Array, threshold: float, rule: str) -> Array:
        """Forward, threshold and inverse, holding only a row of boxes at a time."""
        spectrum = fft.fft2(image, norm="ortho")

        def shrink_row(row: _BoxRow) -> Array:
            bands = self._analyse(spectrum, row)
            if row is not self._box_rows[-1]:
                bands = shrink_coefficients(bands, threshold * row.noise, rule)
            return self._synthesise(bands, row)

        return self._assemble(parallel(shrink_row, self._box_rows))


_frame = functools.lru_cache(maxsize=4)(WaveAtoms)


def largest_coefficient(image: Array, boxes: int = 10, oversampling: float = 1.5) -> float:
    """Beside the low-pass, for atoms of unit norm."""
    padded, _ = mirror(image, _BORDER_IN_BOXES * boxes, size_multiple(boxes))
    return _frame(padded.shape, boxes, oversampling).largest(padded)


def shrink(
    image: Array,
    threshold: float,
    rule: str,
    boxes: int = 10,
    oversampling: float = 1.5,
    border: int | None = None,
) -> Array:
    """Shrink an image of any size whose noise has unit deviation.

    By default the mirrored `border` is wide enough that no atom reaches the opposite edge.
    """
    padded, inside = mirror(image, border or _BORDER_IN_BOXES * boxes, size_multiple(boxes))
    return _frame(padded.shape, boxes, oversampling).shrink(padded, threshold, rule)[inside]
