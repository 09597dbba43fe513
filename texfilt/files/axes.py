"""How a file's pages are laid out in depth, time and channels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from texfilt.arrays import Array
from texfilt.errors import ImageError

Kind = Literal["T", "Z", "C", "?"]  # time, depth, channel, or not stated
# The axes that each kind of stack runs along, by preference.
_ALONG: dict[str, tuple[Kind, ...]] = {"volume": ("Z", "?", "T"), "time": ("T", "?", "Z")}
_SPELLINGS = {
    1e-10: "Å \N{ANGSTROM SIGN} angstrom",
    1e-9: "nm nanometer",
    1e-6: "µm \N{GREEK SMALL LETTER MU}m um micron microns micrometer \\u00B5m",
    1e-3: "mm millimeter",
    1e-2: "cm centimeter",
    0.0254: "in inch",
    1.0: "m meter",
}
METRES = {name: size for size, names in _SPELLINGS.items() for name in names.split()}


@dataclass(frozen=True)
class Axis:
    kind: Kind
    length: int


@dataclass(frozen=True)
class Series:
    """Pages that make up one array. The last axis changes fastest."""

    first: int
    axes: tuple[Axis, ...]
    voxel: tuple[float, float, float] = (1, 1, 1)  # between slices, rows and columns, in one unit
    unit: float | None = None  # in metres, if it is known
    order: tuple[int, ...] = ()  # the pages, where the file does not hold them in the axes' order

    @property
    def count(self) -> int:
        return math.prod(axis.length for axis in self.axes)

    def pages(self) -> Array:
        pages = np.array(self.order) if self.order else self.first + np.arange(self.count)
        return pages.reshape([axis.length for axis in self.axes])

    def has(self, kind: Kind) -> bool:
        return any(axis.kind == kind and axis.length > 1 for axis in self.axes)

    def channels(self) -> list[list[int]]:
        """The pages of each channel."""
        return self._lines([i for i, axis in enumerate(self.axes) if axis.kind != "C"])

    def stacks(self, relation: str) -> list[list[int]]:
        """The pages of each volume, or of each sequence in time. Channels are never mixed."""
        for kind in _ALONG.get(relation, ()):
            found = [i for i, axis in enumerate(self.axes) if axis.kind == kind and axis.length > 1]
            if found:
                return self._lines(found[-1:])
        return self._lines([])

    def _lines(self, along: list[int]) -> list[list[int]]:
        lengths = [axis.length for axis in self.axes]
        moved = np.moveaxis(self.pages(), along, range(-len(along), 0))
        return moved.reshape(-1, math.prod(lengths[i] for i in along)).tolist()


def volume_lengths(series: Sequence[Series], target: str) -> tuple[int, int, int]:
    """Slices, times and channels, for a format that holds whole volumes one after another."""
    lengths = {axis.kind: axis.length for axis in series[0].axes if axis.length > 1}
    if "?" in lengths or not lengths:
        return sum(each.count for each in series), 1, 1
    is_in_order = "".join(lengths) == "".join(kind for kind in "CTZ" if kind in lengths)
    if len(series) > 1 or series[0].order or not is_in_order:
        raise ImageError(f"{target} would mix up its channels, times or images; use --format tiff")
    return lengths.get("Z", 1), lengths.get("T", 1), lengths.get("C", 1)


def voxel_size(*sizes: float | None) -> tuple[float, float, float]:
    """Between slices, rows and columns. A cube, unless the file states all three sensibly."""
    known = [abs(float(size)) for size in sizes if size and math.isfinite(size)]
    return (known[0], known[1], known[2]) if len(known) == 3 else (1, 1, 1)
