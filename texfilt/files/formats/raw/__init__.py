"""A camera's RAW file, through LibRaw. The mosaic is read before any interpolation.

It is written as a DNG with 16 bits a pixel, uncompressed, which every developer reads.
"""

import io
import struct
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import rawpy

from texfilt.arrays import Array
from texfilt.errors import ImageError, Unsupported
from texfilt.files.codec import Writing
from texfilt.files.formats.raw import tags
from texfilt.files.limits import Limits
from texfilt.files.metadata import exif
from texfilt.files.metadata.exif import Directory
from texfilt.files.picture import Metadata, Page, Picture

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's, for each of LibRaw's flips
_HEADER_BYTES = 8


class _Native(NamedTuple):
    directory: Directory
    sensor: Array  # all that the result holds, with any masked border
    visible: tuple[slice, slice]


def read(file: BinaryIO, limits: Limits) -> Picture:
    data, dropped = file.read(), ["the camera's previews"]
    stored = tags.of_dng(data, limits)
    try:
        with rawpy.imread(io.BytesIO(data)) as raw:
            sizes = raw.sizes
            limits.check_page(Page(sizes.raw_height, sizes.raw_width, 1, np.dtype(np.uint16)))
            pattern, orientation = _pattern(raw), _ORIENTATIONS[sizes.flip % 8]
            described = tags.description(data, raw)
            dropped += exif.drop_maker_note(described)
            described.set_orientation(orientation)
            if stored:
                top, left = sizes.top_margin, sizes.left_margin
                visible = np.s_[top : top + sizes.height, left : left + sizes.width]
                native = _Native(
                    replace(stored, children=described.children), raw.raw_image.copy(), visible
                )
            else:
                own = tags.of_vendor(raw, described)
                native = _Native(own, raw.raw_image_visible.copy(), np.s_[:, :])
    except (rawpy.LibRawIOError, rawpy.LibRawDataError):
        kind = ImageError if stored else Unsupported
        raise kind(
            "LibRaw cannot read this RAW file: it is truncated, damaged or not RAW"
        ) from None
    except (rawpy.LibRawError, NotImplementedError):
        raise Unsupported("LibRaw cannot read this RAW file") from None
    metadata = Metadata(
        exif=exif.as_block(described),
        xmp=next((tag.data for tag in native.directory.tags if tag.code == tags.XMP), None),
        orientation=orientation,
        native={"raw": native},
    )
    pixels = native.sensor[native.visible]
    page = Page(
        pixels.shape[0], pixels.shape[1], 1, pixels.dtype, metadata=metadata, mosaic=pattern
    )
    return Picture("raw", [page], lambda _: pixels, dropped=tuple(dropped))


def _pattern(raw: Any) -> str:
    """The colours of the first 2 by 2 visible pixels."""
    if raw.raw_type != rawpy.RawType.Flat:
        raise Unsupported("this RAW file is already interpolated, and holds no mosaic")
    colours = np.array(list(raw.color_desc.decode()))[raw.raw_colors_visible[:48, :48] % 4]
    if (colours[2:] != colours[:-2]).any() or (colours[:, 2:] != colours[:, :-2]).any():
        raise Unsupported(
            "a RAW mosaic that does not repeat every 2 pixels, such as X-Trans, is not read"
        )
    return "".join(colours[:2, :2].ravel())


def write(file: BinaryIO, picture: Picture, _writing: Writing) -> None:
    directory, sensor, visible = picture.pages[0].metadata.native["raw"]
    pixels = sensor.astype(f"{directory.order}u2")
    pixels[visible] = picture.read(0)[..., 0]
    end = _HEADER_BYTES + pixels.nbytes
    file.write(
        {"<": b"II*\0", ">": b"MM\0*"}[directory.order] + struct.pack(f"{directory.order}I", end)
    )
    file.write(pixels.data)
    file.write(exif.as_bytes(tags.with_layout(directory, pixels.shape, _HEADER_BYTES), end))


def develop(mosaic: Picture, dtype: np.dtype) -> Picture:
    """As LibRaw does by default, with the camera's white balance. Floats run from 0 to 1."""
    write(file := io.BytesIO(), mosaic, Writing())
    file.seek(0)
    with rawpy.imread(file) as raw:
        pixels = raw.postprocess(use_camera_wb=True, output_bps=8 if dtype == np.uint8 else 16)
    if dtype.kind == "f":
        pixels = pixels / dtype.type(65535)
    metadata = Metadata(exif=exif.with_orientation(mosaic.pages[0].metadata.exif, 1))
    height, width, colours = pixels.shape
    page = Page(height, width, colours, dtype, "rgb" if colours == 3 else "grey", metadata=metadata)
    return Picture("raw", [page], lambda _: pixels)
