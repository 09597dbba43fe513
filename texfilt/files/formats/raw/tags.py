"""The tags of a DNG: copied from one that was read, or made from what LibRaw knows."""

import contextlib
import io
import re
import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import rawpy

from texfilt.errors import Unsupported
from texfilt.files.limits import Limits
from texfilt.files.metadata import exif
from texfilt.files.metadata.exif import ASCII, LONG, SHORT, Directory, Tag
from texfilt.files.picture import Page

XMP = 700
_BYTE, _RATIONAL, _SIGNED_RATIONAL = 1, 5, 10
_WIDTH, _HEIGHT, _PHOTOMETRIC, _SUB_DIRECTORIES, _VERSION, _EXIF = 256, 257, 262, 330, 50706, 34665
_MOSAIC = 32803
_MAKE, _MODEL = 271, 272
_DESCRIPTIVE = {270, _MAKE, _MODEL, 305, 306, 315, 33432}
# These describe the old file's bytes or its previews, or are digests of its pixels. LibRaw has
# already applied the linearisation table, 50712.
_STALE = {
    *(254, 255, *range(256, 267), 273, 277, 278, 279, 284, 317, *range(322, 326), 330, 339, 347),
    *(*range(512, 533), 50712, 50781, 50933, *range(50966, 50973), 50974, 50975, 51111, 52547),
}
_COLOURS = "RGBCMY"  # in the order of DNG's codes
_D65 = 21
_FRACTION_BITS = 30
_SEARCHED_BYTES = 1 << 20


def _first(data: bytes) -> Directory:
    """Some makers change TIFF's magic number, and nothing else."""
    marks = {b"II": b"II*\0", b"MM": b"MM\0*"}
    return exif.parse(marks[data[:2]] + data[4:]) if data[:2] in marks else Directory()


def of_dng(data: bytes, limits: Limits) -> Directory | None:
    """One directory, with the tags of the first and of the one that holds the mosaic."""
    first = _first(data)
    if not any(tag.code == _VERSION for tag in first.tags):
        return None
    places = first.numbers(_SUB_DIRECTORIES)[:16]
    merged = {tag.code: tag for tag in first.tags}
    for each in [first, *(exif.read_directory(io.BytesIO(data), first.order, at) for at in places)]:
        if size := each.numbers(_HEIGHT)[:1] + each.numbers(_WIDTH)[:1]:
            limits.check_page(Page(size[0], size[-1], 1, np.dtype(np.uint16)))
        if each.numbers(_PHOTOMETRIC) == (_MOSAIC,) and each.numbers(254) in ((), (0,)):
            if each.numbers(339) == (3,):
                raise Unsupported("a DNG of floating-point numbers is not read")
            merged |= {tag.code: tag for tag in each.tags}
    return Directory(first.order, [tag for code, tag in merged.items() if code not in _STALE])


def description(data: bytes, raw: Any) -> Directory:
    """EXIF: the file's own, or that of its preview, or else the little that LibRaw gives."""
    found = _first(data)
    if _EXIF not in found.children:
        found = _in_preview(raw) or _in_boxes(data) or found
    kept = Directory(
        found.order, [tag for tag in found.tags if tag.code in _DESCRIPTIVE], found.children
    )
    if _EXIF not in kept.children and (shot := getattr(raw, "other", None)):
        ratios = {33434: shot.shutter_speed, 33437: shot.aperture, 37386: shot.focal_length}
        facts = [_ratios(kept.order, code, [value]) for code, value in ratios.items() if value > 0]
        facts.append(_numbers(kept.order, 34855, SHORT, [min(round(shot.iso_speed), 65535)]))
        facts.append(_text(36867, f"{shot.timestamp:%Y:%m:%d %H:%M:%S}"))
        kept.children[_EXIF] = Directory(kept.order, facts)
    return kept


def _in_preview(raw: Any) -> Directory | None:
    with contextlib.suppress(rawpy.LibRawError):
        preview = raw.extract_thumb().data
        if isinstance(preview, bytes) and exif.PREFIX in preview[:64]:
            return exif.parse(preview.partition(exif.PREFIX)[2])
    return None


def _in_boxes(data: bytes) -> Directory | None:
    """Canon's CR3 holds each directory in a box of its own."""
    starts = [re.search(name + rb"(II\*\0)", data[:_SEARCHED_BYTES]) for name in (b"CMT1", b"CMT2")]
    parts = [exif.parse(data[each.start(1) :][:_SEARCHED_BYTES]) for each in starts if each]
    return replace(parts[0], children={_EXIF: parts[1]}) if len(parts) == 2 else None


def of_vendor(raw: Any, described: Directory) -> Directory:
    """The tags are those of the DNG specification 1.4, chapter 4."""
    count, order, sites = raw.num_colors, described.order, raw.raw_colors_visible[:2, :2].ravel()
    matrix, codes = raw.rgb_xyz_matrix[:count], [_COLOURS.find(c) for c in raw.color_desc.decode()]
    if not matrix.any() or min(codes) < 0:
        raise Unsupported(
            "LibRaw knows no colour matrix for this camera, so no true DNG can be written"
        )
    balance = np.array(raw.camera_whitebalance[:count])
    balance = balance if balance.min() > 0 else np.array(raw.daylight_whitebalance[:count])
    names = [
        tag.data.strip(b"\0 ").decode("ascii", "replace")
        for tag in described.tags
        if tag.code in (_MAKE, _MODEL)
    ]
    aspect = raw.sizes.pixel_aspect
    own = [
        _numbers(order, _VERSION, _BYTE, [1, 4, 0, 0]),
        _numbers(order, 50707, _BYTE, [1, 1, 0, 0]),  # the oldest version that reads it
        _text(50708, " ".join(names) or "Unknown camera"),
        _numbers(order, 33421, SHORT, [2, 2]),  # the pattern's size, its colours, and the planes'
        _numbers(order, 33422, _BYTE, [codes[site] for site in sites]),
        _numbers(order, 50710, _BYTE, codes[:count]),
        _numbers(order, 50711, SHORT, [1]),  # a rectangular grid
        _numbers(order, 50713, SHORT, [2, 2]),  # black's size, its levels, and white's
        _numbers(order, 50714, LONG, [raw.black_level_per_channel[site] for site in sites]),
        _numbers(order, 50717, LONG, [raw.white_level]),
        _ratios(order, 50718, [aspect, 1]),
        _ratios(order, 50721, matrix.ravel(), _SIGNED_RATIONAL),
        _numbers(order, 50778, SHORT, [_D65]),  # the light of that matrix
        _neutral(order, balance),
    ]
    return replace(described, tags=[*described.tags, *own])


def _neutral(order: str, balance: Any) -> Tag:
    """The white balance, exactly: a rounded one tips a few of a developer's choices of edge."""
    # It is stored as reciprocals, and LibRaw's float32 gets back only some multiples of it.
    multiples = (balance * factor for factor in range(1, 64, 2))
    balance = next((each for each in multiples if _survives_inverting(each)), balance)
    scaled = balance * 2.0 ** (_FRACTION_BITS - np.ceil(np.log2(balance.max())))
    over = 2 ** int(np.log2(scaled.min()))
    pairs = [number for under in scaled for number in (over, round(under))]
    return Tag(50728, _RATIONAL, len(balance), struct.pack(f"{order}{len(pairs)}I", *pairs))


def _survives_inverting(values: Any) -> bool:
    return np.array_equal(1 / (1 / values.astype(np.float32)), values)


def with_layout(directory: Directory, shape: tuple[int, ...], start: int) -> Directory:
    """For one strip of 16-bit samples, which begins at `start`."""
    (height, width), order = shape, directory.order
    longs = {
        254: 0,
        _WIDTH: width,
        _HEIGHT: height,
        273: start,
        278: height,
        279: 2 * height * width,
    }
    shorts = {258: 16, 259: 1, _PHOTOMETRIC: _MOSAIC, 277: 1, 284: 1}
    layout = [_numbers(order, code, LONG, [value]) for code, value in longs.items()]
    layout += [_numbers(order, code, SHORT, [value]) for code, value in shorts.items()]
    return replace(directory, tags=[*directory.tags, *layout])


def _numbers(order: str, code: int, kind: int, values: Sequence[int]) -> Tag:
    letter = {_BYTE: "B", SHORT: "H", LONG: "I"}[kind]
    return Tag(code, kind, len(values), struct.pack(f"{order}{len(values)}{letter}", *values))


def _ratios(order: str, code: int, values: Any, kind: int = _RATIONAL) -> Tag:
    under = 10 ** (6 if np.abs(values).max() < 2000 else 3)
    pairs = [number for value in values for number in (round(float(value) * under), under)]
    return Tag(code, kind, len(values), struct.pack(f"{order}{len(pairs)}i", *pairs))


def _text(code: int, text: str) -> Tag:
    data = text.encode("ascii", "replace") + b"\0"
    return Tag(code, ASCII, len(data), data)
