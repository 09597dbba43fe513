"""How a file's format is known, and how any picture is opened and written."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from texfilt.arrays import Array, is_lazy
from texfilt.errors import ImageError, Unsupported, explain, is_full_disk
from texfilt.files import atomic, packing
from texfilt.files.axes import Axis, Series
from texfilt.files.codec import INSTALL_FORMATS, Format, Writing
from texfilt.files.formats.declared import FORMATS, MICROSCOPES, UNREAD_EXTENSIONS, WRITTEN
from texfilt.files.limits import Limits
from texfilt.files.picture import Page, Picture

__all__ = ["FORMATS", "UNREAD_EXTENSIONS", "WRITTEN"]

_MAGIC_BYTES = 512
_BY_EXTENSION = {extension: each for each in FORMATS.values() for extension in each.extensions}
_ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")
_OF_PARTICLES = ".mrcs"  # unrelated images, whatever the header says


def split_name(name: str | os.PathLike[str]) -> tuple[str, str]:
    """A name without its extension, and the extension, which may be like `.nii.gz`."""
    stem, extension = os.path.splitext(name)
    if extension.lower() == ".gz":
        stem, inner = os.path.splitext(stem)
        return stem, inner + extension
    return stem, extension


def extension_of(path: Path) -> str:
    return split_name(path.name)[1].lower()


def format_named(path: Path) -> Format | None:
    return _BY_EXTENSION.get(extension_of(path))


def format_claiming(folder: Path) -> Format | None:
    """A folder may be one picture."""
    return FORMATS["zarr"] if any(os.path.isfile(folder / name) for name in _ZARR_MARKS) else None


def advice_for(path: Path) -> str:
    """On a picture that is passed over."""
    if extension_of(path) in MICROSCOPES:
        return "export a microscope's own files as OME-TIFF"
    return (
        ""
        if extension_of(path) in UNREAD_EXTENSIONS
        else f"for DICOM, OME-Zarr, RAW and OpenEXR, {INSTALL_FORMATS}"
    )


def format_of(file: BinaryIO) -> Format | None:
    """Known by content."""
    start = file.read(_MAGIC_BYTES)
    file.seek(0)
    candidates = list(FORMATS.values())
    if start.startswith(b"\x1f\x8b"):
        import zlib

        with contextlib.suppress(zlib.error):
            start = zlib.decompressobj(wbits=31).decompress(file.read(1 << 16), _MAGIC_BYTES)
        file.seek(0)
        candidates = [each for each in candidates if each.extensions[-1].endswith(".gz")]
    return next((each for each in candidates if re.match(each.magic, start, re.DOTALL)), None)


def _format_in(file: BinaryIO, path: Path) -> Format:
    named = format_named(path)
    if found := named if named and named.is_raw else format_of(file):
        return found
    if named is None or (named.trusts_name and (file.read(1) or named.is_incidental)):
        file.seek(0)
        return named or FORMATS["deep-still"]
    cause = (
        f"it is none of {', '.join(WRITTEN).upper()}"
        if path.stat().st_size
        else "the file is empty"
    )
    raise (Unsupported if named.is_incidental else ImageError)(cause)


@contextlib.contextmanager
def open_picture(path: Path, limits: Limits, kind: str | None = None) -> Iterator[Picture]:
    """Read a file's header. Libraries get an open file, never a name that may look like a URL."""
    from texfilt.files.metadata.carrying import without_damage

    if extension_of(path) in UNREAD_EXTENSIONS - {".apng"}:
        advice = advice_for(path) or "convert it to TIFF or PNG first"
        raise ImageError(f"{extension_of(path)[1:].upper()} is not read; {advice}")
    with contextlib.ExitStack() as stack:
        if path.is_dir() and (claim := format_claiming(path)):
            found, codec = claim, claim.codec
            with _decoding(found):
                picture = codec.read_folder(path, limits)
        else:
            file: BinaryIO = stack.enter_context(path.open("rb"))
            found = FORMATS[kind] if kind else _format_in(file, path)
            codec = found.codec
            with _decoding(found):
                if found.is_packed_whole and packing.is_packed(file):
                    file = stack.enter_context(packing.unpacked(file, limits))
                picture = codec.read(file, limits)
        if extension_of(path) == _OF_PARTICLES:
            picture = replace(picture, stated_series=[Series(0, (Axis("?", len(picture.pages)),))])
        limits.check_pages(len(picture.pages))
        for page in {id(each): each for each in picture.pages}.values():
            limits.check_page(page)

        def read(index: int) -> Array:
            with _decoding(found):
                pixels, page = picture.read(index), picture.pages[index]
                if is_lazy(pixels):
                    return pixels
                return pixels.reshape(page.shape).astype(page.dtype, copy=False)

        yield replace(without_damage(picture), read=read)


def read_first_page(path: Path, limits: Limits) -> tuple[Page, Array]:
    with open_picture(path, limits) as picture:
        return picture.pages[0], np.asarray(picture.read(0))


def write_picture(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    target = FORMATS[picture.format]
    if not target.streams:
        read = picture.read
        picture = replace(picture, read=lambda index: np.asarray(read(index)))
    target.codec.write(file, picture, writing)


def write_part(part: Path, picture: Picture, writing: Writing) -> None:
    """Under a new name. Afterwards it is on the disk, or else the caller removes it."""
    target = FORMATS[picture.format]
    if target.is_folder:
        target.codec.write_folder(part, picture, writing)
        atomic.flush_folder(part)
        return
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(atomic.writing(part))
        if target.is_packed_whole and writing.name.lower().endswith(".gz"):
            file = stack.enter_context(packing.packed_into(file, part.parent))
        write_picture(file, picture, writing)


@contextlib.contextmanager
def _decoding(found: Format) -> Iterator[None]:
    try:
        yield
    except (ImageError, MemoryError):
        raise
    except Exception as error:  # each decoder has its own errors, and many
        if is_full_disk(error):
            raise
        # A library's message may quote the header, and DICOM's names a patient.
        cause = type(error).__name__ if found.joins else explain(error)
        raise ImageError(
            f"damaged, truncated or unsupported {found.name.upper()} ({cause})"
        ) from None
