"""JPEG. Pillow codes the pixels and never sees the metadata, which is copied as bytes."""

import io
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

from PIL.JpegImagePlugin import JpegImageFile

from texfilt.errors import ImageError
from texfilt.files.codec import Writing
from texfilt.files.formats.shared import pillow
from texfilt.files.limits import Limits
from texfilt.files.metadata import exif, xmp
from texfilt.files.metadata.carrying import profile_for, trailer
from texfilt.files.picture import Metadata, Picture

Segment = tuple[int, bytes]  # a marker's second byte, and the body

_JFIF, _APP1, _APP2, _APP13, _ADOBE, _COMMENT, _SCAN = 0xE0, 0xE1, 0xE2, 0xED, 0xEE, 0xFE, 0xDA
_XMP, _MORE_XMP = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_ICC, _PHOTOSHOP = b"ICC_PROFILE\0", b"Photoshop 3.0\0"
_FURTHER_IMAGES = (b"MPF\0", b"urn:iso:std:iso:ts:21496")
_KNOWN = (exif.PREFIX, _XMP, _MORE_XMP, _ICC, _PHOTOSHOP, *_FURTHER_IMAGES)
_IPTC_RESOURCE = b"8BIM\x04\x04"
_LONGEST = 65533  # bytes in a segment's body
_PIECE = 65400  # of a long block in each segment, which leaves room for its heading
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xda-\xfe]")
_END = b"\xff\xd9"
_MARKER_OR_END = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")
_DENSEST = 65535  # dots an inch


def read(file: BinaryIO, _limits: Limits) -> Picture:
    segments, bare = _split(file.read())
    image = pillow.open_with(JpegImageFile, io.BytesIO(bare))
    dropped = list(trailer(bare, _end(bare)))

    def bodies(marker: int, start: bytes) -> list[bytes]:
        return [b.removeprefix(start) for m, b in segments if m == marker and b.startswith(start)]

    block = b"".join(bodies(_APP1, exif.PREFIX)) or None
    directory, resources = exif.parse(block), b"".join(bodies(_APP13, _PHOTOSHOP))
    comments = bodies(_COMMENT, b"")
    packet = _whole_xmp(bodies(_APP1, _XMP), bodies(_APP1, _MORE_XMP), dropped)
    alone = packet and xmp.without_attachments(packet)
    if alone != packet or any(body.startswith(_FURTHER_IMAGES) for _, body in segments):
        dropped.append("the gain map or other further images")
    if any(marker != _COMMENT and not body.startswith(_KNOWN) for marker, body in segments):
        dropped.append("a maker's own JPEG segments")
    iptc, has_more = _iptc(resources)
    metadata = Metadata(
        icc=b"".join(piece[2:] for piece in sorted(bodies(_APP2, _ICC))) or None,
        exif=block,
        xmp=alone,
        iptc=iptc,
        dpi=pillow.dpi_of(image) or directory.dpi,
        orientation=directory.orientation,
        native={"jpeg": (comments, resources)},
        native_names=("the JPEG comment",) * bool(comments) + ("Photoshop's resources",) * has_more,
    )
    return pillow.as_picture("jpeg", image, metadata, tuple(dropped))


def _split(data: bytes) -> tuple[list[Segment], bytes]:
    """The segments of metadata, and the file without them."""
    segments, kept, at = [], [data[:2]], 2
    while (found := _MARKER.search(data, at)) and found[0][1] != _SCAN:
        marker, start = found[0][1], found.start()
        at = start + 2 + max(int.from_bytes(data[start + 2 : start + 4]), 2)
        if marker > _JFIF and marker != _ADOBE:
            segments.append((marker, data[start + 4 : at]))
        else:
            kept.append(data[start:at])
    if not found:
        raise ImageError("the JPEG is truncated")
    return segments, b"".join([*kept, data[found.start() :]])


def _end(data: bytes) -> int:
    """Just after the picture's last marker. A segment's body may look like one, but no scan can."""
    at = 2
    while found := _MARKER_OR_END.search(data, at):
        if found[0] == _END:
            return found.end()
        at = found.end() + max(int.from_bytes(data[found.end() : found.end() + 2]), 2)
    return len(data)


def _whole_xmp(mains: list[bytes], pieces: list[bytes], dropped: list[str]) -> bytes | None:
    """Each piece of an extension starts with its name, its whole length and the piece's place."""
    if not mains or not pieces:
        return mains[0] if mains else None
    extension = b"".join(piece[40:] for piece in sorted(pieces) if piece[:32] in mains[0])
    if xmp.pointing_to(extension)[0] == mains[0]:
        return extension
    whole = xmp.joined(mains[0], extension)
    if whole is None:
        dropped.append("damaged extended XMP")
    return whole or mains[0]


def _iptc(resources: bytes) -> tuple[bytes | None, bool]:
    """The IPTC record among Photoshop's resources, and whether there are others."""
    record, has_more, at = None, False, 0
    while resources.startswith(b"8BIM", at) and at + 12 <= len(resources):
        start = at + 6 + (resources[at + 6] + 2) // 2 * 2 + 4  # past a name of even length
        length = int.from_bytes(resources[start - 4 : start])
        if resources.startswith(_IPTC_RESOURCE, at):
            record = resources[start : start + length]
        else:
            has_more = True
        at = start + length + length % 2
    return record, has_more


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    page = picture.pages[0]
    dpi = page.metadata.dpi
    if dpi and not 0.5 <= min(dpi) <= max(dpi) <= _DENSEST:
        dpi = None
        if exif.parse(page.metadata.exif).dpi is None:
            writing.dropped.append("the resolution, which is beyond what JPEG can state")
    options = {"quality": writing.quality, "subsampling": 0, "dpi": dpi}
    encoded = pillow.encode(picture.read(0), "jpeg", page.model == "cmyk", **options)
    start = 4 + int.from_bytes(encoded[4:6]) if encoded[3] == _JFIF else 2  # JFIF comes first
    file.write(encoded[:start])
    for marker, body in _segments(page.metadata, page.model, writing.dropped):
        file.write(struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body)
    file.write(memoryview(encoded)[start:])


def _segments(metadata: Metadata, model: str, dropped: list[str]) -> Iterator[Segment]:
    block = metadata.exif
    if block and len(exif.PREFIX + block) > _LONGEST:
        dropped.append("EXIF of over 64 KB")
        block = exif.with_orientation(None, metadata.orientation)
    if block:
        yield _APP1, exif.PREFIX + block
    packet = metadata.xmp or b""
    if len(packet) > _PIECE:
        main, packet, name = xmp.split(packet, _PIECE)
        yield _APP1, _XMP + main
        for at, piece in _pieces(packet):
            yield _APP1, _MORE_XMP + name + struct.pack(">II", len(packet), at) + piece
    elif packet:
        yield _APP1, _XMP + packet
    profile = _pieces(profile_for(metadata, model, dropped) or b"")
    for number, (_, piece) in enumerate(profile, 1):
        yield _APP2, _ICC + bytes([number, len(profile)]) + piece
    comments, resources = metadata.native.get("jpeg", ([], b""))
    if metadata.iptc and not resources:
        length = len(metadata.iptc)
        resources = (
            _IPTC_RESOURCE + struct.pack(">HI", 0, length) + metadata.iptc + bytes(length % 2)
        )
    yield from ((_APP13, _PHOTOSHOP + piece) for _, piece in _pieces(resources))
    yield from ((_COMMENT, comment) for comment in comments)


def _pieces(data: bytes) -> list[tuple[int, bytes]]:
    return [(at, data[at : at + _PIECE]) for at in range(0, len(data), _PIECE)]
