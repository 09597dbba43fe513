"""What every format reads into and writes from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from texfilt.arrays import Array, pixelwise
from texfilt.files.axes import Axis, Series
from texfilt.files.metadata.xmp import is_full_circle

INCH = 0.0254  # metres


@dataclass(frozen=True)
class Metadata:
    icc: bytes | None = None
    exif: bytes | None = None  # a TIFF structure, with no prefix
    xmp: bytes | None = None
    iptc: bytes | None = None
    dpi: tuple[float, float] | None = None
    cicp: tuple[int, int] | None = None  # primaries and transfer, as ITU-T H.273 numbers them
    is_narrow: bool = False  # black and white are video's, 16 and 235 in 8 bits
    orientation: int = 1  # as in EXIF
    # What only the format that read it can write back, under that format's name, and in words.
    native: dict[str, Any] = field(default_factory=dict)
    native_names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Page:
    """One image of a file. Its pixels are (height, width, samples), the colours first."""

    height: int
    width: int
    colours: int
    dtype: np.dtype
    model: Literal["grey", "rgb", "cmyk"] = "grey"  # "grey" may hold any number of channels
    extras: int = 0  # samples that pass through untouched; the first is alpha
    premultiplied: bool = False
    white: int | None = None  # where that is less than the dtype holds, such as 4095
    bilevel: bool = False  # stored in one bit, and read as 0 and 255
    no_data: float | None = None  # the value of samples that hold no measurement
    mask: Callable[[], Array] | None = None  # reads (height, width, 1), false where there is none
    metadata: Metadata = field(default_factory=Metadata)
    mosaic: str | None = None  # the colours of a sensor's four sites, where the header states them
    is_data: bool = False  # it is no picture, and keeps its values
    wrap: str = "none"  # or "x", "y" or "both": the edges that meet, where the header states that

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.height, self.width, self.colours + self.extras

    @property
    def bounds(self) -> tuple[int, int] | None:
        """The least and greatest value of an integer type."""
        if self.dtype.kind == "f":
            return None
        white = self.white or int(np.iinfo(self.dtype).max)
        return -white - 1 if self.dtype.kind == "i" else 0, white

    @property
    def mid_grey(self) -> int:
        """Where a signed layer has its zero."""
        return (sum(self.bounds) + 1) // 2 if self.bounds else 0

    @property
    def stated_wrap(self) -> str:
        """By the header, or by the XMP of a panorama that goes all the way round."""
        if self.metadata.xmp and is_full_circle(self.metadata.xmp):
            return "y" if self.metadata.orientation >= 5 else "x"
        return self.wrap

    def keeps_one_bit(self, pixels: Array) -> bool:
        """Whether a bilevel page is still only black and white."""
        is_plain = self.bilevel and self.shape[2] == 1 and self.dtype == np.uint8
        return is_plain and bool(((pixels == 0) | (pixels == 255)).all())

    def inverted(self, pixels: Array) -> Array:
        """With black and white swapped, in an unsigned type."""
        inverted = pixels.copy()
        inverted[..., : self.colours] = (self.bounds or (0, 0))[1] - pixels[..., : self.colours]
        return inverted

    def is_no_data(self, values: Array) -> Array:
        """For each of the values, or one False for them all."""
        if self.no_data is None:
            return np.zeros((), bool)
        with np.errstate(over="ignore"):
            return np.isnan(values) if np.isnan(float(self.no_data)) else values == self.no_data

    def hidden(self, pixels: Array) -> Array | None:
        """The pixels that are fully transparent, masked, or marked as having no data."""
        if not self.extras and self.no_data is None and not self.mask:
            return None

        def find(part: Array, mask: Array | None = None) -> Array:
            hidden = np.zeros(part.shape[:2], bool) if mask is None else ~mask[..., 0]
            if self.no_data is not None:
                hidden |= self.is_no_data(part[..., : self.colours]).any(axis=2)
            return hidden | (part[..., self.colours] == 0) if self.extras else hidden

        return pixelwise(find, pixels, *([self.mask()] if self.mask else []))


class Place(NamedTuple):
    """Where a file of one page says that it belongs."""

    series: str
    likeness: str  # the same for the files of a series whose values can be mixed
    order: tuple[float, ...]
    position: float | None  # in depth
    pixel: tuple[float, ...]  # the distances between its rows and its columns, in the same unit


@dataclass(frozen=True)
class Picture:
    """A file's pages, known from its header. Pixels are decoded a page at a time.

    `read` gives a lazy array for a page that is too large for memory.
    """

    format: str
    pages: Sequence[Page]
    read: Callable[[int], Array]
    stated_series: Sequence[Series] = ()
    dropped: tuple[str, ...] = ()  # what the file holds that no result will
    place: Place | None = None

    @property
    def series(self) -> list[Series]:
        return list(self.stated_series) or [Series(0, (Axis("?", len(self.pages)),))]

    def __iter__(self) -> Iterator[tuple[Page, Array]]:
        return ((page, self.read(index)) for index, page in enumerate(self.pages))


def upright(pixels: Array, orientation: int) -> Array:
    """The pixels as a viewer shows them."""
    if orientation == 1:
        return pixels
    pixels = np.asarray(pixels)
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
    down = -1 if orientation in (3, 4, 7, 8) else 1
    across = -1 if orientation in (2, 3, 6, 7) else 1
    return pixels[::down, ::across]


def plain(pixels: Array) -> Array:
    """Without the channel axis of a grey image, as encoders want it."""
    return np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)
