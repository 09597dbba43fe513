"""WebP. It is written lossless."""

from typing import BinaryIO

from PIL.WebPImagePlugin import WebPImageFile

from texfilt.errors import ImageError
from texfilt.files.codec import Writing
from texfilt.files.formats.shared import pillow
from texfilt.files.limits import Limits
from texfilt.files.metadata import exif
from texfilt.files.metadata.carrying import profile_for
from texfilt.files.picture import Metadata, Picture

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
    return pillow.as_picture("webp", image, metadata)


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
