"""FITS, through astropy. Each plane of each image is a page, and the other HDUs are copied."""

import math
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from texfilt.arrays import Array
from texfilt.errors import ImageError
from texfilt.files.axes import Axis, Series
from texfilt.files.codec import Writing
from texfilt.files.formats.shared import planes
from texfilt.files.formats.shared.scaling import Scaling
from texfilt.files.formats.shared.statistics import measure
from texfilt.files.limits import Limits
from texfilt.files.picture import Metadata, Page, Picture
from texfilt.noise.model import MOSAICS

_BLOCK, _COPIED_AT_ONCE = 2880, 1 << 24
_STORED = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
# Extensions with these names hold flags, errors or weights of a picture, and are not one.
_ANCILLARY = re.compile(
    r"(^|[_. ])(\w*DQ|BPM|CON|CONTEXT|CTX|ERR|ERROR|FLAGS?|IVAR|MASK|QUAL|QUALITY|RMS|SAMP|SIGMA"
    r"|STAT|TIME|UNC|UNCERT|VAR|VARIANCE|WEIGHT|WHT|WMAP|WCSDVARR|D2IMARR)($|[_. ])"
)
_SCIENCE = re.compile(r"(^|[_. ])SCI($|[_. \d])")
_STATISTICS = {"DATAMIN": "low", "DATAMAX": "high", "DATAMEAN": "mean", "DATARMS": "deviation"}
_UNMEASURED = ("DATAMED", "DATAMEDN", "DATASKEW", "DATAKURT", "IRAF-MIN", "IRAF-MAX")


@dataclass(frozen=True)
class _Image:
    header: Any
    scaling: Scaling
    pages: range


_Copy = Callable[[BinaryIO], None]  # writes an HDU as it was


def read(file: BinaryIO, limits: Limits) -> Picture:
    units: list[_Image | _Copy] = []
    metadata = Metadata(native={"fits": units}, native_names=("the FITS headers and tables",))
    pages: list[Page] = []
    readers: list[tuple[Callable[[int], Array], int]] = []
    series, dropped, lock = [], [], threading.Lock()
    hdus = fits.open(_Unclosed(file), memmap=False, do_not_scale_image_data=True)
    for number, _ in enumerate(hdus, 1):
        limits.check_pages(number)
    has_science = any(_is_picture(hdu) and _SCIENCE.search(hdu.name.upper()) for hdu in hdus)
    for number, hdu in enumerate(hdus):
        place = hdu.fileinfo()
        if not _is_picture(hdu) or (has_science and not _SCIENCE.search(hdu.name.upper())):
            planes.check_length(file, place["datLoc"] + hdu.size)
            units.append(_copier(file, place["hdrLoc"], place["datLoc"] + place["datSpan"]))
            continue
        header, (*lengths, height, width) = hdu.header.copy(), hdu.shape
        stored = np.dtype(_STORED[header["BITPIX"]])
        blank = header.get("BLANK") if stored.kind != "f" else None
        scaling = Scaling(stored, header.get("BSCALE", 1), header.get("BZERO", 0), blank)
        page, count = scaling.page(height, width, metadata), math.prod(lengths)
        page = replace(page, mosaic=_mosaic(header, count))
        size = planes.checked_bytes(page, count, scaling, limits)
        if isinstance(hdu, fits.CompImageHDU):
            dropped.append("the tile compression")
            planes.check_length(file, place["datLoc"] + 1 + max(place["datSpan"] - _BLOCK, 0))
            header = _as_extension(header) if number else header
            reader = _unpacker(hdu, scaling)
        else:
            planes.check_length(file, place["datLoc"] + size)
            reader = planes.plane_reader(file, lock, place["datLoc"], page, scaling)
        units.append(_Image(header, scaling, range(len(pages), len(pages) + count)))
        series.append(Series(len(pages), tuple(Axis("?", length) for length in lengths)))
        pages += [page] * count
        readers += [(reader, index) for index in range(count)]
    file.seek(place["datLoc"] + place["datSpan"])
    if (rest := file.read(8)) and b"XTENSION".startswith(rest):  # astropy passes over such an HDU
        raise ImageError("it is truncated or damaged in its last HDU")
    if (
        isinstance(stated := hdus[0].header.get("NEXTEND"), int)
        and stated >= len(hdus)
        and (len(hdus) > 1 or not pages)
    ):
        raise ImageError(
            f"it is truncated: NEXTEND is {stated}, but it has {len(hdus) - 1} extensions"
        )
    if not pages:
        raise ImageError("it holds tables or spectra alone, and no image")
    return Picture("fits", pages, lambda i: readers[i][0](readers[i][1]), series, tuple(dropped))


class _Unclosed:
    """A file that astropy may not close, as it otherwise does once it has no more use for it."""

    def __init__(self, file: BinaryIO) -> None:
        self.read, self.seek, self.tell, self.mode = file.read, file.seek, file.tell, "rb"

    def close(self) -> None:
        pass


def _is_picture(hdu: Any) -> bool:
    is_image = hdu.is_image and len(hdu.shape) >= 2 and min(hdu.shape) > 0
    return bool(is_image and not _ANCILLARY.search(hdu.name.upper()))


def _as_extension(header: Any) -> Any:
    """fpack remembers that an image was the primary one, but it stays where it now is."""
    if "SIMPLE" in header:
        for key in ("SIMPLE", "EXTEND", "PCOUNT", "GCOUNT"):
            header.remove(key, ignore_missing=True)
        header.insert(0, ("XTENSION", "IMAGE"))
        for card in (("GCOUNT", 1), ("PCOUNT", 0)):
            header.insert(3 + header["NAXIS"], card)
    return header


def _mosaic(header: Any, planes: int) -> str | None:
    """Three planes are red, green and blue, whatever card was left from before."""
    pattern = str(header.get("BAYERPAT", "")).strip().upper()
    return pattern if pattern in MOSAICS and planes != 3 else None


def _copier(file: BinaryIO, start: int, stop: int) -> _Copy:
    def copy(target: BinaryIO) -> None:
        for at in range(start, stop, _COPIED_AT_ONCE):
            file.seek(at)
            length = min(_COPIED_AT_ONCE, stop - at)
            target.write(file.read(length).ljust(length, b"\0"))

    return copy


def _unpacker(hdu: Any, scaling: Scaling) -> Callable[[int], Array]:
    return lambda index: scaling.values(
        hdu.section[(*np.unravel_index(index, hdu.shape[:-2]), ...)]
    )


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    units = picture.pages[0].metadata.native.get("fits") or [_new_image(picture)]
    for unit in units:
        if isinstance(unit, _Image):
            _write_image(file, picture, unit, writing)
        else:
            unit(file)


def _new_image(picture: Picture) -> _Image:
    page, series = picture.pages[0], picture.series
    if any(each.order for each in series):
        raise ImageError("FITS would lose the order of its slices; use --format tiff")
    lengths = [axis.length for axis in series[0].axes] if len(series) == 1 else [len(picture.pages)]
    shape = [page.width, page.height, *(length for length in lengths[::-1] if length > 1)]
    cards = [("SIMPLE", True), ("BITPIX", 8), ("NAXIS", len(shape))]
    header = fits.Header([*cards, *((f"NAXIS{n}", length) for n, length in enumerate(shape, 1))])
    return _Image(header, _restate(header, page), range(len(picture.pages)))


def _restate(header: Any, page: Page) -> Scaling:
    """Make a header say that it holds a page's values, unscaled."""
    bits = 8 * page.dtype.itemsize * (-1 if page.dtype.kind == "f" else 1)
    stored = np.dtype(_STORED[bits])
    intercept = {"ui": 2 ** (bits - 1), "iu": -128}.get(page.dtype.kind + stored.kind, 0)
    is_marked = page.no_data is not None and stored.kind != "f"
    blank = int(page.no_data or 0) - intercept if is_marked else None
    header["BITPIX"] = bits
    for key, value in (
        ("BSCALE", 1 if intercept else None),
        ("BZERO", intercept or None),
        ("BLANK", blank),
    ):
        header.remove(key, ignore_missing=True)
        if value is not None:
            header[key] = value
    return Scaling(stored, 1, intercept, blank)


def _write_image(file: BinaryIO, picture: Picture, image: _Image, writing: Writing) -> None:
    header, page, scaling = image.header.copy(), picture.pages[image.pages[0]], image.scaling
    if not scaling.suits(page, writing):
        scaling = _restate(header, page)
    if page.no_data is not None and scaling.stored.kind == "f":  # floats mark it with NaN
        picture = _with_nan(picture, page)
    if writing.changed and any(key in header for key in _STATISTICS):
        found = measure(scaling.as_read_back(picture), image.pages)
        for key in _STATISTICS.keys() & set(header):
            header[key] = float(getattr(found, _STATISTICS[key]))
    for key in (key for key in _UNMEASURED if writing.changed and key in header):
        del header[key]
        writing.dropped.append(f"the statistic {key}")
    start = file.tell()
    file.write(header.tostring().encode("ascii", "replace"))
    scaling.write(file, picture, image.pages)
    file.write(bytes(-file.tell() % _BLOCK))
    if (writing.changed or header != image.header) and {"CHECKSUM", "DATASUM"} & set(header):
        _renew_checksums(file, header, start)


def _with_nan(picture: Picture, page: Page) -> Picture:
    def read(index: int) -> Array:
        pixels = np.asarray(picture.read(index))
        return np.where(page.is_no_data(pixels), np.nan, pixels)

    return Picture(picture.format, picture.pages, read)


def _renew_checksums(file: BinaryIO, header: Any, start: int) -> None:
    """By appendix J of the FITS standard: an HDU's 32-bit words sum to -0 in one's complement."""

    def total(first: int, stop: int) -> int:
        file.seek(first)
        result = 0
        for at in range(first, stop, _COPIED_AT_ONCE):
            words = np.frombuffer(file.read(min(_COPIED_AT_ONCE, stop - at)), ">u4")
            result += int(words.sum(dtype=np.uint64))
        return result

    def folded(number: int) -> int:
        return number and (number - 1) % 0xFFFFFFFF + 1

    end = file.tell()
    data = total(start + len(header.tostring()), end)
    if "DATASUM" in header:
        header["DATASUM"] = str(folded(data))
    if "CHECKSUM" in header:
        header["CHECKSUM"] = "0" * 16
        words = np.frombuffer(header.tostring().encode("ascii", "replace"), ">u4")
        header["CHECKSUM"] = _as_text(0xFFFFFFFF - folded(data + int(words.sum(dtype=np.uint64))))
    file.seek(start)
    file.write(header.tostring().encode("ascii", "replace"))
    file.seek(end)


def _as_text(number: int) -> str:
    """Each byte is spread over four letters or digits. They are interleaved, and rotated."""
    columns = []
    for byte in number.to_bytes(4):
        codes = [ord("0") + byte // 4] * 4
        codes[0] += byte % 4
        for first in (0, 2):
            while not bytes(codes[first : first + 2]).isalnum():
                codes[first] += 1
                codes[first + 1] -= 1
        columns.append(codes)
    text = bytes(code for row in zip(*columns, strict=True) for code in row).decode()
    return text[-1] + text[:-1]
