"""BMP."""

import io
import struct
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from texfilt.files.codec import Writing
from texfilt.files.formats.shared import pillow
from texfilt.files.limits import Limits
from texfilt.files.picture import INCH, Metadata, Picture, plain, upright

_HEADER_AT, _RESOLUTION_AT, _COLOUR_SPACE_AT = 14, 38, 70


def read(file: BinaryIO, _limits: Limits) -> Picture:
    data = file.read()
    image = pillow.open_with(BmpImageFile, io.BytesIO(data))
    dropped = ("the ICC profile",) * data.startswith(b"DEBM", _COLOUR_SPACE_AT)
    picture = pillow.as_picture("bmp", image, Metadata(dpi=pillow.dpi_of(image)), dropped)
    header = int.from_bytes(data[_HEADER_AT : _HEADER_AT + 4], "little")
    bits = data[_HEADER_AT + (10 if header == 12 else 14)]
    if (image.mode, bits) not in (("1", 4), ("1", 8), ("L", 4), ("L", 1)):
        return picture
    # Pillow takes the number of bits from a palette of greys. It must not see that this is one.
    tinted = bytearray(data)
    tinted[_HEADER_AT + header] = 1
    indices, gain = (
        pillow.open_with(BmpImageFile, io.BytesIO(tinted)),
        255 if image.mode == "1" else 1,
    )
    pages = [replace(picture.pages[0], bilevel=False)]
    return replace(
        picture, pages=pages, read=lambda _: np.minimum(np.asarray(indices), 255 // gain) * gain
    )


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
