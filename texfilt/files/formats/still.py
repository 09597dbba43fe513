"""Any other still picture that imageio reads, such as GIF, TGA or JPEG 2000. None is written."""

import io
import re
from typing import Any, BinaryIO

import imagecodecs
import imageio.v3 as imageio
import numpy as np
from PIL import Image

from texfilt.arrays import Array
from texfilt.errors import ImageError, Unsupported
from texfilt.files.limits import Limits
from texfilt.files.picture import Metadata, Page, Picture

# Of Pillow's readers, those that start no other program. In the second list, frames are
# layers or sizes, and no animation.
_KINDS = ("GIF", "JPEG2000", "PCX", "DCX", "QOI", "DDS", "SGI", "SUN", "PPM", "XBM", "XPM", "MSP")
_KINDS_OF_ONE_PICTURE = ("TGA", "PSD", "ICO")
_KEPT_MODES = ("L", "LA", "I;16", "I", "F", "CMYK")
_RADIANCE = b"#?"


def read(file: BinaryIO, limits: Limits) -> Picture:
    """A file that cannot be read may well be of another kind with the same extension."""
    data = file.read()
    try:
        pixels, metadata, is_cmyk = _decode(data, limits)
    except (ImageError, MemoryError):
        raise
    except Exception:
        raise Unsupported(
            "it is damaged, or in no format that texfilt reads" if data else "the file is empty"
        ) from None
    pixels = np.atleast_3d(pixels)
    height, width, samples = pixels.shape
    colours = 4 if is_cmyk else 3 if samples > 2 else 1
    model: Any = {1: "grey", 3: "rgb", 4: "cmyk"}[colours]
    page = Page(height, width, colours, pixels.dtype, model, samples - colours, metadata=metadata)
    return Picture(
        "deep-still", [page], lambda _: pixels, dropped=("any metadata but an ICC profile",)
    )


def _decode(data: bytes, limits: Limits) -> tuple[Array, Metadata, bool]:
    """imageio is given bytes, since it would download a name that looks like a URL."""
    if data.startswith(_RADIANCE):
        height, width = map(int, re.findall(rb"\n[-+]Y +(\d+) +[-+]X +(\d+)", data[: 1 << 16])[0])
        limits.check_page(Page(height, width, 3, np.dtype(np.float32)))
        return imagecodecs.rgbe_decode(data), Metadata(), False
    image = Image.open(io.BytesIO(data), formats=(*_KINDS, *_KINDS_OF_ONE_PICTURE))
    limits.check_page(Page(image.height, image.width, 4, np.dtype(np.uint8)))
    if image.format in _KINDS and getattr(image, "is_animated", False):
        raise Unsupported(
            f"animated {image.format} is not read; split it into frames, and use --series"
        )
    metadata, is_cmyk = Metadata(icc=image.info.get("icc_profile") or None), image.mode == "CMYK"
    if image.format == "JPEG2000":  # Pillow would cut 16-bit colour to 8
        return imagecodecs.jpeg2k_decode(data), metadata, is_cmyk
    if image.format == "SGI" and data[3] > 1:
        raise Unsupported("16-bit SGI is not read")
    mode = "RGBA" if image.has_transparency_data else "L" if image.mode == "1" else "RGB"
    mode = image.mode if image.mode in _KEPT_MODES else mode
    if image.format == "PSD":  # whose first frame, to imageio, is a layer
        return np.asarray(image.convert(mode)), metadata, is_cmyk
    return imageio.imread(data, index=0, plugin="pillow", mode=mode), metadata, is_cmyk
