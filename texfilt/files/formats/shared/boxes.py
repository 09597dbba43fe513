"""The boxes of ISO's base media format, in which AVIF and JPEG XL keep their metadata."""

import struct
from collections.abc import Iterator

from texfilt.errors import ImageError

# ITU-T H.273's numbers for primaries and transfer.
SRGB, UNSPECIFIED = (1, 13), 2

Box = tuple[bytes, bytes]  # its type and its body


def split(data: bytes) -> Iterator[Box]:
    at = 0
    while at + 8 <= len(data):
        size, kind = struct.unpack_from(">I4s", data, at)
        start = at + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        end = at + size if size else len(data)
        if not start <= end <= len(data):
            raise ImageError("it is truncated")
        yield kind, data[start:end]
        at = end


def box(kind: bytes, *parts: bytes) -> bytes:
    body = b"".join(parts)
    return struct.pack(">I4s", len(body) + 8, kind) + body


def exif_in(body: bytes) -> bytes | None:
    """An EXIF item starts with the distance to its TIFF header."""
    return body[4 + int.from_bytes(body[:4]) :] or None


class Fields:
    """Reads a box's big-endian numbers in turn."""

    def __init__(self, body: bytes) -> None:
        self._body, self._at = body, 0

    def take(self, size: int) -> int:
        self._at += size
        if self._at > len(self._body):
            raise ImageError("its header is damaged")
        return int.from_bytes(self._body[self._at - size : self._at])

    def rest(self) -> bytes:
        return self._body[self._at :]
