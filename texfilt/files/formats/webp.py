"""WebP. It is written lossless."""

from collections.abc import Iterator
from typing import BinaryIO

from PIL.WebPImagePlugin import WebPImageFile

from texfilt.errors import ImageError
from texfilt.files.codec import Writing
from texfilt.files.formats.shared import pillow
from texfilt.files.limits import Limits
from texfilt.files.metadata import exif
from texfilt.files.metadata.carrying import profile_for, trailer
from texfilt.files.picture import Metadata, Picture

_CHUNKS = (b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ICCP", b"EXIF", b"XMP ", b"ANIM", b"ANMF")
_EFFORT = 25  # which is what quality means to a lossless file


def read(file: BinaryIO, _limits: Limits) -> Picture:
    image = pillow.open_with(WebPImageFile, file)
    if image.is_animated:
        raise ImageError("animated WebP is not read; split it into frames, or save a TIFF stack")
    block = image.info.get("exif", b"").removeprefix(exif.PREFIX) or None
    metadata = Metadata(
        icc=image.info.get("icc_profile") or None,
        exif=block,
        xmp=image.info.get("xmp") or None,
        orientation=exif.parse(block).orientation,
    )
    file.seek(0)
    return pillow.as_picture("webp", image, metadata, tuple(_not_understood(file.read())))


def _not_understood(data: bytes) -> Iterator[str]:
    at, end = 12, 8 + int.from_bytes(data[4:8], "little")
    while at + 8 <= min(end, len(data)):
        name, size = data[at : at + 4], int.from_bytes(data[at + 4 : at + 8], "little")
        if name not in _CHUNKS:
            yield f"the WebP chunk {name.decode('ascii', 'replace')}"
        at += 8 + size + size % 2
    yield from trailer(data, end)


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    metadata = picture.pages[0].metadata
    encoded = pillow.encode(
        pillow.with_colour(picture.read(0)),
        "webp",
        lossless=True,
        exact=True,
        quality=_EFFORT,
        icc_profile=profile_for(metadata, "rgb", writing.dropped),  # WebP has no grey
        exif=metadata.exif,
        xmp=metadata.xmp,
    )
    file.write(encoded)
