"""The formats, each declared once, and how a file's format is known."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from texfilt.arrays import Array, is_lazy
from texfilt.errors import ImageError, explain
from texfilt.files.codec import Format, Writing
from texfilt.files.limits import Limits
from texfilt.files.picture import Page, Picture

_INTEGERS = "uint8 int8 uint16 int16 uint32 int32 uint64 int64"
_PICTURE = ("RGB", "alpha")
_PHOTOGRAPH = ("icc", "exif", "xmp")
_MAGIC_BYTES = 512

FORMATS = {
    each.name: each
    for each in (
        Format(
            "png",
            (".png",),
            rb"\x89PNG\r\n\x1a\n",
            "uint8 uint16",
            _PICTURE,
            (*_PHOTOGRAPH, "dpi", "cicp"),
        ),
        Format(
            "tiff",
            (".tif", ".tiff", ".btf"),
            rb"II[*+]\0|MM\0[*+]",
            f"{_INTEGERS} float16 float32 float64",
            (
                *(*_PICTURE, "CMYK", "channels", "premultiplied alpha"),
                *("pages", "unequal pages", "no-data", "mask"),
            ),
            (*_PHOTOGRAPH, "dpi", "iptc"),
            streams=True,
        ),
        Format(
            "jpeg",
            (".jpg", ".jpeg", ".jpe", ".jfif"),
            rb"\xff\xd8\xff",
            "uint8",
            ("RGB", "CMYK"),
            (*_PHOTOGRAPH, "dpi", "iptc"),
            is_lossy=True,
        ),
        Format("webp", (".webp",), rb"RIFF....WEBP", "uint8", _PICTURE, _PHOTOGRAPH),
        Format("bmp", (".bmp",), rb"BM.{12}[\x0c-\x7c]\0\0\0", "uint8", _PICTURE, ("dpi",)),
        Format(
            "pnm",
            (".pnm", ".pgm", ".ppm", ".pbm", ".pam"),
            rb"P[1-6]\s*(#|\d+\s+[\d#])|P7\n",
            "uint8 uint16",
            (*_PICTURE, "CMYK", "any white"),
        ),
        Format(
            "avif",
            (".avif",),
            rb"....ftyp(....){0,8}avi[fs]",
            "uint8 uint16",
            _PICTURE,
            (*_PHOTOGRAPH, "cicp"),
            most_bits=12,
            is_lossy=True,
            full_range=True,
        ),
        Format(
            "heic",
            (".heic", ".heif", ".hif"),
            rb"....ftyp(....){0,8}he[iv][cx]",
            "uint8 uint16",
            (*_PICTURE, "premultiplied alpha"),
            (*_PHOTOGRAPH, "cicp", "iptc"),
            most_bits=12,
            is_lossy=True,
            full_range=True,
            package="pillow_heif",
        ),
        Format(
            "jxl",
            (".jxl",),
            rb"\xff\x0a|\0\0\0\x0cJXL \r\n\x87\n",
            "uint8 uint16 float16 float32",
            (*_PICTURE, "premultiplied alpha"),
            ("exif", "xmp", "cicp"),
            full_range=True,
        ),
        Format(
            "fits",
            (".fits", ".fit", ".fts", ".fz"),
            rb"SIMPLE  = ",
            f"{_INTEGERS} float32 float64",
            ("pages",),
            streams=True,
            package="astropy",
        ),
        Format(
            "nifti",
            (".nii", ".nii.gz"),
            rb".{344}n\+1\0|....n\+2\0",
            f"{_INTEGERS} float32 float64",
            ("pages",),
            streams=True,
            stack="volume",
            package="nibabel",
        ),
        Format(
            "mrc",
            (".mrc", ".mrcs", ".map", ".rec", ".st", ".ali"),
            rb".{208}MAP[ \0][\x00\x11\x44]",
            "int8 int16 uint16 float16 float32",
            ("pages",),
            streams=True,
            stack="volume",
            shared_extensions=(".map", ".rec", ".st", ".ali"),
            package="mrcfile",
        ),
    )
}

# Pictures that texfilt does not read. Many camera formats look like TIFF, so names decide.
_CAMERA_RAW = "3fr arw cr2 cr3 crw dng erf iiq mrw nef nrw orf pef raf raw rw2 sr2 srw x3f"
_SCIENTIFIC = "czi dcm dicom dm3 dm4 dv emd h5 hdf hdf5 ics img ims lif mgh mgz mha mhd mnc nc nd2"
_PACKED = "fit.gz fits.gz map.gz mrc.gz npy nrrd oib oir vsi zvi"
_OTHER = "apng dds exr gif hdr ico j2c j2k jp2 jpx jxr pcx pfm psb psd qoi tga xcf"
UNREAD_EXTENSIONS = frozenset(
    f".{name}" for names in (_CAMERA_RAW, _SCIENTIFIC, _PACKED, _OTHER) for name in names.split()
)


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
    extension = extension_of(path)
    return next((each for each in FORMATS.values() if extension in each.extensions), None)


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


@contextlib.contextmanager
def open_picture(path: Path, limits: Limits) -> Iterator[Picture]:
    """Read a file's header. Libraries get an open file, never a name that may look like a URL."""
    from texfilt.files.metadata.carrying import without_damage

    if extension_of(path) in UNREAD_EXTENSIONS - {".apng"}:
        kind = extension_of(path)[1:].upper()
        raise ImageError(f"{kind} is not read, still or animated; convert it to TIFF or PNG first")
    with path.open("rb") as file:
        found = format_of(file)
        if found is None:
            known = ", ".join(FORMATS).upper()
            raise ImageError(f"it is none of {known}" if file.read(1) else "the file is empty")
        codec = found.codec
        with _decoding(found):
            picture = codec.read(file, limits)
        limits.check_pages(len(picture.pages))
        for page in picture.pages:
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


@contextlib.contextmanager
def _decoding(found: Format) -> Iterator[None]:
    try:
        yield
    except (ImageError, MemoryError):
        raise
    except Exception as error:  # each decoder has its own errors, and many
        cause = explain(error)
        raise ImageError(
            f"damaged, truncated or unsupported {found.name.upper()} ({cause})"
        ) from None
