"""The interface behind which each format is one module, and what a format says it can hold."""

import importlib
from dataclasses import dataclass, field
from typing import BinaryIO, Protocol, cast

from texfilt.errors import ImageError
from texfilt.files.limits import Limits
from texfilt.files.picture import Picture

QUALITY = 95  # of the lossy formats
DEPTHS = {"8": "uint8", "16": "uint16", "float": "float32"}


@dataclass(frozen=True)
class Writing:
    """What a writer is told, and where it names what it has to leave out."""

    name: str = ""  # that the file will have
    layer: str = ""
    quality: int = QUALITY
    changed: bool = True  # the samples are not the input's, so its statistics no longer hold
    rescaled: bool = False  # nor are they on its scale, so its calibration does not hold either
    retyped: bool = False  # a depth was asked for
    dropped: list[str] = field(default_factory=list)


class Codec(Protocol):
    def read(self, file: BinaryIO, limits: Limits) -> Picture:
        """Read the header. Pixels are decoded only when a page is asked for."""

    def write(self, file: BinaryIO, picture: Picture, writing: Writing) -> None:
        """Write a picture that the format says it can hold."""


@dataclass(frozen=True)
class Format:
    name: str  # also of its module in `formats`
    extensions: tuple[str, ...]
    magic: bytes  # a regular expression for a file's start
    dtypes: str  # the names of the types that it holds
    # Of "pages", "unequal pages", "RGB", "CMYK", "alpha", "premultiplied alpha", "channels" (any
    # number), "any white" (as its greatest value), "no-data" and "mask".
    holds: tuple[str, ...] = ()
    metadata: tuple[str, ...] = ()  # the fields of Metadata that it has a place for
    most_bits: int = 16  # of a uint16
    full_range: bool = False  # its 10 or 12 bits are a picture's black to white, not measurements
    is_lossy: bool = False  # as it is written
    streams: bool = False  # it writes a page that is too large for memory a band at a time
    stack: str = "pages"  # how its slices are related, unless the user says
    shared_extensions: tuple[str, ...] = ()  # which other kinds of file have too
    package: str = ""  # that it needs, of the extra "formats"

    @property
    def depths(self) -> list[str]:
        return [depth for depth, dtype in DEPTHS.items() if dtype in self.dtypes.split()]

    @property
    def codec(self) -> Codec:
        try:
            return cast(Codec, importlib.import_module(f"texfilt.files.formats.{self.name}"))
        except ModuleNotFoundError as error:
            if (error.name or "").partition(".")[0] != self.package:
                raise
            raise ImageError(
                f'{self.name.upper()} needs the extra "formats": '
                'pip install ".[formats]" in a clone of texfilt'
            ) from None
