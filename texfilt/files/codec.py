"""The interface behind which each format is one module, and what a format says it can hold."""

import functools
import importlib
import importlib.util
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Protocol, cast

from texfilt.errors import ImageError
from texfilt.files.limits import Limits
from texfilt.files.picture import Picture

QUALITY = 95  # of the lossy formats
INSTALL_FORMATS = 'install the extra "formats": pip install ".[formats]" in a clone of texfilt'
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
    origin: str = ""  # stands for the settings, in the new identifiers that some formats need
    neighbours: Mapping[str, str] = field(
        default_factory=dict
    )  # what files beside the input become
    dropped: list[str] = field(default_factory=list)


class Codec(Protocol):
    def read(self, file: BinaryIO, limits: Limits) -> Picture:
        """Read the header. Pixels are decoded only when a page is asked for."""

    def write(self, file: BinaryIO, picture: Picture, writing: Writing) -> None:
        """Write a picture that the format says it can hold."""

    def read_folder(self, folder: Path, limits: Limits) -> Picture:
        """In place of `read`, for a format whose pictures are folders."""

    def write_folder(self, folder: Path, picture: Picture, writing: Writing) -> None:
        """Likewise. The folder does not exist yet."""


@dataclass(frozen=True)
class Format:
    name: str  # also of its module in `formats`
    extensions: tuple[str, ...]
    magic: bytes  # a regular expression for a file's start
    dtypes: str  # the names of the types that it holds
    # Of "pages", "unequal pages", "RGB", "CMYK", "alpha", "premultiplied alpha", "channels" (any
    # number), "any white" (as its greatest value), "no-data", "mask" and "narrow range".
    holds: tuple[str, ...] = ()
    metadata: tuple[str, ...] = ()  # the fields of Metadata that it has a place for
    most_bits: int = 16  # of a uint16
    full_range: bool = False  # its 10 or 12 bits are a picture's black to white, not measurements
    is_lossy: bool = False  # as it is written
    streams: bool = False  # it writes a page that is too large for memory a band at a time
    stack: str = "pages"  # how its slices are related, unless the user says
    shared_extensions: tuple[str, ...] = ()  # which other kinds of file have too
    package: str = ""  # that it needs, of the extra "formats"
    trusts_name: bool = False  # some of its files lack the magic
    is_folder: bool = False
    # Such files lie among the pictures in many folders. There, one that cannot be read for its
    # kind is passed over, and one whose result would take another's name gives way.
    is_incidental: bool = False
    needs_its_own: bool = False  # it is written only for an input of the same format
    is_a_record: bool = False  # of an instrument: it keeps its depth, and other layers are TIFFs
    is_raw: bool = False  # it is written as DNG, and developed for any other format
    joins: bool = False  # its files say which series they belong to
    result: str = ""  # the format of its results, if it is only read

    @property
    def is_installed(self) -> bool:
        return not self.package or _has(self.package)

    @property
    def is_packed_whole(self) -> bool:
        """NIfTI's codec reads its own gzip."""
        return self.extensions[-1].endswith(".gz") and self.name != "nifti"

    def needs_renaming(self, extension: str) -> bool:
        return self.is_raw and extension.lower() != self.extensions[0]

    @property
    def depths(self) -> list[str]:
        return [depth for depth, dtype in DEPTHS.items() if dtype in self.dtypes.split()]

    @property
    def codec(self) -> Codec:
        module = "still" if self.result else self.name
        try:
            return cast(Codec, importlib.import_module(f"texfilt.files.formats.{module}"))
        except ModuleNotFoundError as error:
            if (error.name or "").partition(".")[0] != self.package:
                raise
            raise ImageError(f"for {self.name.upper()}, {INSTALL_FORMATS}") from None


@functools.cache
def _has(package: str) -> bool:
    return importlib.util.find_spec(package) is not None
