"""BMP."""

import struct
from typing import BinaryIO

import imagecodecs
from PIL.BmpImagePlugin import BmpImageFile

from texfilt.files.codec import Writing
from texfilt.files.formats.shared import pillow
from texfilt.files.limits import Limits
from texfilt.files.picture import INCH, Metadata, Picture, plain, upright

_RESOLUTION_AT, _COLOUR_SPACE_AT = 38, 70


def read(file: BinaryIO, _limits: Limits) -> Picture:
    has_profile = file.read(_COLOUR_SPACE_AT + 4)[_COLOUR_SPACE_AT:] == b"DEBM"
    file.seek(0)
    image = pillow.open_with(BmpImageFile, file)
    dropped = ("the ICC profile",) * has_profile
    return pillow.as_picture("bmp", image, Metadata(dpi=pillow.dpi_of(image)), dropped)


def write(file: BinaryIO, picture: Picture, _writing: Writing) -> None:
    page = picture.pages[0]
    pixels, dpi = upright(picture.read(0), page.metadata.orientation), page.metadata.dpi
    if not page.extras:
        file.write(
            pillow.encode(pixels > 0 if page.keeps_one_bit(pixels) else pixels, "bmp", dpi=dpi)
        )
        return
    # Pillow would write alpha that nothing reads back.
    encoded = bytearray(imagecodecs.bmp_encode(plain(pillow.with_colour(pixels))))
    if dpi:
        struct.pack_into("<ii", encoded, _RESOLUTION_AT, *(round(each / INCH) for each in dpi))
    file.write(encoded)
