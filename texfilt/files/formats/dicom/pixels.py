"""A DICOM frame's stored values. imagecodecs decodes the JPEG family."""

from collections.abc import Callable
from typing import Any

import imagecodecs
import numpy as np
from pydicom import encaps, uid
from pydicom.pixels import convert_color_space, pixel_array

from texfilt.arrays import Array
from texfilt.errors import ImageError, Unsupported
from texfilt.files.picture import Page

_LOSSLESS_JPEG = (uid.JPEGLossless, uid.JPEGLosslessSV1)


def decode(dataset: Any, index: int, page: Page) -> Array:
    syntax = dataset.file_meta.TransferSyntaxUID
    if "PixelData" not in dataset:
        raise ImageError("the DICOM file is truncated")
    if not syntax.is_transfer_syntax or syntax in uid.MPEGTransferSyntaxes:
        raise Unsupported("DICOM that is compressed as video, or in a private way, is not read")
    count = int(dataset.get("NumberOfFrames") or 1)
    if (
        not syntax.is_compressed
        and len(dataset.PixelData) < count * page.height * page.width * page.dtype.itemsize
    ):
        raise ImageError("the DICOM file is truncated")
    if not syntax.is_compressed or syntax == uid.RLELossless:
        return pixel_array(dataset, index=index)
    colours = dataset.PhotometricInterpretation
    frame = _decoder(syntax, colours)(
        encaps.get_frame(dataset.PixelData, index, number_of_frames=count)
    )
    if frame.shape[:2] != page.shape[:2] or frame.size != np.prod(page.shape):
        raise ImageError("its compressed pixels are not of the size that its header states")
    if colours.startswith("YBR_FULL"):
        frame = convert_color_space(frame, "YBR_FULL", "RGB")
    # The codecs know no sign, so the highest bit that is stored is spread upwards.
    unused = 8 * page.dtype.itemsize - dataset.BitsStored
    return frame.astype(page.dtype) << unused >> unused


def _decoder(syntax: Any, colours: str) -> Callable[[bytes], Array]:
    if syntax in uid.JPEGLSTransferSyntaxes:
        return imagecodecs.jpegls_decode
    if syntax in uid.JPEG2000TransferSyntaxes:
        return imagecodecs.jpeg2k_decode
    if syntax not in uid.JPEGTransferSyntaxes:
        raise Unsupported(f"DICOM in {syntax.name} is not read")
    if colours.startswith("MONO"):
        return imagecodecs.jpeg_decode
    space = "RGB" if colours == "RGB" or syntax in _LOSSLESS_JPEG else "YCbCr"
    return lambda data: imagecodecs.jpeg8_decode(data, colorspace=space, outcolorspace=space)
