"""What ImageJ keeps in a TIFF: a description of `key=value` lines, and a block of extras."""

import re
import struct

from texfilt.files.axes import METRES, Axis, Kind, Series, voxel_size
from texfilt.files.metadata.exif import Tag

COUNTS, BLOCK = 50838, 50839
_AXES: dict[str, tuple[Kind, str]] = {
    "t": ("T", "frames"),
    "z": ("Z", "slices"),
    "c": ("C", "channels"),
}
# The display range, and the function from stored values to measured ones.
_SCALE = re.compile(rb"^(min|max|cf|c\d|vunit|zeroclip)=.*\n?", re.MULTILINE)


def is_description(description: bytes) -> bool:
    return description.startswith((b"ImageJ=", b"SCIFIO="))


def number(description: bytes, key: str, default: float) -> float:
    found = re.search(rb"^%b=([-+]?\d*\.?\d+([Ee][-+]?\d+)?)" % key.encode(), description, re.M)
    return float(found[1]) if found else default


def series(description: bytes, pixel: tuple[float, float] | None) -> Series:
    found = re.search(rb"^order=(?:xy)?([czt]{3})", description, re.MULTILINE | re.IGNORECASE)
    slowest_first = (found[1].decode().lower() if found else "czt")[::-1]
    axes = [
        Axis(kind, int(number(description, key, 1)))
        for kind, key in map(_AXES.__getitem__, slowest_first)
    ]
    # ImageJ leaves out a spacing of one unit.
    depth = number(description, "spacing", 1 if b"\nunit=" in description else 0)
    unit = re.search(rb"^unit=(.*)", description, re.MULTILINE)
    metres = METRES.get(unit[1].decode("latin-1").strip().removeprefix("Â")) if unit else None
    return Series(0, tuple(axes), voxel_size(depth, *(pixel or (0, 0))), metres)


def without_scale(description: bytes, tags: list[Tag], order: str) -> tuple[bytes, list[Tag]]:
    """For values on another scale, to which the display ranges and calibration do not apply."""
    by_code = {tag.code: tag for tag in tags}
    description = _SCALE.sub(b"", description)
    if COUNTS not in by_code or BLOCK not in by_code:
        return description, tags
    others = [tag for tag in tags if tag.code not in (COUNTS, BLOCK)]
    sections = _sections(by_code[COUNTS].data, by_code[BLOCK].data, order)
    kept = {kind: parts for kind, parts in sections.items() if kind != int.from_bytes(b"rang")}
    if not kept:
        return description, others
    header = b"IJIJ" if order == ">" else b"JIJI"
    header += b"".join(struct.pack(f"{order}II", kind, len(parts)) for kind, parts in kept.items())
    parts = [header, *(part for each in kept.values() for part in each)]
    counts = struct.pack(f"{order}{len(parts)}I", *map(len, parts))
    block = b"".join(parts)
    return description, [
        *others,
        Tag(COUNTS, 4, len(parts), counts),
        Tag(BLOCK, 1, len(block), block),
    ]


def _sections(counts: bytes, block: bytes, order: str) -> dict[int, list[bytes]]:
    """The block is a header that lists kinds and their numbers of parts, and then the parts."""
    parts, at = [], 0
    for (length,) in struct.iter_unpack(f"{order}I", counts[: len(counts) // 4 * 4]):
        parts.append(block[at : at + length])
        at += length
    if not parts or len(parts[0]) % 8 != 4:
        return {}
    sections, at = {}, 1
    for kind, count in struct.iter_unpack(f"{order}II", parts[0][4:]):
        sections[kind] = parts[at : at + count]
        at += count
    return sections
