"""PBM, PGM, PPM and PAM, through netpbmfile, which leaves values unscaled."""

import functools
from typing import Any, BinaryIO, cast

import netpbmfile
import numpy as np

from texfilt.arrays import Array
from texfilt.errors import ImageError
from texfilt.files.codec import Writing
from texfilt.files.limits import Limits
from texfilt.files.picture import Page, Picture, plain, upright


def read(file: BinaryIO, limits: Limits) -> Picture:
    header = netpbmfile.NetpbmFile(file)
    if header.frames > 1:
        raise ImageError("a PNM file of several images is not read; split it, or save a TIFF stack")
    is_cmyk = str(header.tupltype).startswith("CMYK") and header.depth >= 4
    model, colours = ("cmyk", 4) if is_cmyk else ("rgb", 3) if header.depth > 2 else ("grey", 1)
    if not 0 < header.maxval < 1 << 16 or header.depth > colours + 1:
        raise ImageError(f"PNM of maxval {header.maxval} and depth {header.depth} is not read")
    is_bitmap = header.magicnumber in ("P1", "P4")
    page = Page(
        header.height,
        header.width,
        colours,
        np.dtype(np.uint8 if header.maxval < 256 else np.uint16),
        cast(Any, model),
        extras=header.depth - colours,
        white=None if is_bitmap else header.maxval,
        bilevel=is_bitmap,
    )
    return Picture("pnm", [page], functools.partial(_decode, header, is_bitmap))


def _decode(header: netpbmfile.NetpbmFile, is_bitmap: bool, _: int) -> Array:
    pixels = header.asarray()
    return np.where(pixels, np.uint8(0), np.uint8(255)) if is_bitmap else pixels  # 1 is black


def write(file: BinaryIO, picture: Picture, _writing: Writing) -> None:
    page = picture.pages[0]
    pixels = upright(picture.read(0), page.metadata.orientation)
    if page.keeps_one_bit(pixels):
        netpbmfile.imwrite(file, pixels[..., 0] == 0, magicnumber="P4", maxval=1)
        return
    white = page.white or int(np.iinfo(page.dtype).max)
    if page.model != "cmyk" and not page.extras:
        magic: Any = "P5" if page.model == "grey" else "P6"
        netpbmfile.imwrite(file, plain(pixels), maxval=white, magicnumber=magic)
        return
    kind = {"grey": "GRAYSCALE", "rgb": "RGB", "cmyk": "CMYK"}[page.model] + "_ALPHA" * page.extras
    height, width, depth = pixels.shape
    header = f"P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {depth}\nMAXVAL {white}\nTUPLTYPE {kind}\n"
    file.write(f"{header}ENDHDR\n".encode())
    file.write(pixels.astype(page.dtype.newbyteorder(">")).tobytes())
