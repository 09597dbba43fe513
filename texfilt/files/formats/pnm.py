"""PBM, PGM, PPM and PAM, through netpbmfile, which leaves values unscaled."""

import functools
import io
import re
from typing import Any, BinaryIO, cast

import netpbmfile
import numpy as np

from texfilt.arrays import Array
from texfilt.errors import ImageError
from texfilt.files.codec import Writing
from texfilt.files.limits import Limits
from texfilt.files.metadata.carrying import trailer
from texfilt.files.picture import Page, Picture, plain, upright

_NUMBER = rb"(?:\s|#[^\n\r]*+)++(\d{1,10}+)"
_HEADER_END = rb"(?:#[^\n\r]*+)?\s"


def read(file: BinaryIO, limits: Limits) -> Picture:
    data, dropped = _first_image(file.read(), limits)
    header = netpbmfile.NetpbmFile(io.BytesIO(data))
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
    return Picture("pnm", [page], functools.partial(_decode, header, is_bitmap), dropped=dropped)


def _first_image(data: bytes, limits: Limits) -> tuple[bytes, tuple[str, ...]]:
    """With a header that has no comments, some of which netpbmfile refuses; and what follows it."""
    if data.startswith(b"P7"):
        start = data.find(b"ENDHDR\n") + len(b"ENDHDR\n")
        keys = (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
        stated = [re.search(rb"^%b\s+(\d+)" % key, data[:start], re.MULTILINE) for key in keys]
        width, height, depth, white = (int(each[1]) if each else 0 for each in stated)
        header = data[:start]
    else:
        count = 2 if data[1] in b"14" else 3
        if not (found := re.match(rb"P\d" + _NUMBER * count + _HEADER_END, data)):
            raise ImageError("its PNM header is truncated or damaged")
        width, height, white = (*map(int, found.groups()), 1)[:3]
        start, depth = found.end(), 3 if data[1] in b"36" else 1
        header = data[:2] + b"\n" + b" ".join(found.groups()) + b"\n"
    limits.check_page(Page(height, width, depth, np.dtype(np.uint8)))
    size = height * (-(-width // 8) if data[1] in b"4" else width * depth * (1 + (white > 255)))
    if data[1] in b"123":
        body, more, _ = re.sub(rb"#[^\n\r]*", b"", data[start:]).partition(b"P")
        return header + body, trailer(more, 0)
    if len(data) < start + size:
        raise ImageError("the PNM file is truncated")
    return header + data[start : start + size], trailer(data, start + size)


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
