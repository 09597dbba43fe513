"""JPEG XL, through imagecodecs. It is read upright, and written lossless."""

from typing import BinaryIO

import imagecodecs
import numpy as np

from texfilt.arrays import Array
from texfilt.errors import ImageError
from texfilt.files.codec import Writing
from texfilt.files.formats.jxl import header as jxl_header
from texfilt.files.formats.shared import boxes
from texfilt.files.limits import Limits
from texfilt.files.metadata import exif, xmp
from texfilt.files.picture import Metadata, Page, Picture, plain, upright

_CONTAINER = boxes.box(b"JXL ", b"\r\n\x87\n") + boxes.box(b"ftyp", b"jxl \0\0\0\0jxl ")
_UNDERSTOOD = {b"JXL ", b"ftyp", b"jxll", b"jxli", b"jbrd", b"Exif", b"xml "}
_EFFORT = 3  # of 10; more takes several times as long for a few percent
_LARGEST_BLOCK = 1 << 24  # of metadata, once it is unpacked


def _unpack(data: bytes) -> tuple[bytes, dict[bytes, bytes]]:
    """The codestream, and the other boxes."""
    if data.startswith(b"\xff\x0a"):
        return data, {}
    parts, others = [], {}
    for kind, body in boxes.split(data):
        if kind in (b"jxlc", b"jxlp"):
            parts.append(body if kind == b"jxlc" else body[4:])
        elif kind == b"brob":
            try:
                others[body[:4]] = bytes(imagecodecs.brotli_decode(body[4:], out=_LARGEST_BLOCK))
            except RuntimeError:
                others[body[:4]] = b"\0\0\0\0damaged"
        else:
            others[kind] = body
    return b"".join(parts), others


def read(file: BinaryIO, _limits: Limits) -> Picture:
    data = file.read()
    codestream, others = _unpack(data)
    header = jxl_header.parse(codestream)
    if header.extras > 1 or (header.bits > 16 and not header.is_float):
        raise ImageError("JPEG XL of several alphas, or of integers over 16 bits, is not read")
    size = 1 if header.bits <= 8 else 2 if header.bits <= 16 else 4
    height, width = (header.height, header.width)[:: -1 if header.orientation >= 5 else 1]
    metadata = Metadata(
        exif=exif.with_orientation(boxes.exif_in(others.get(b"Exif", b"")), 1),
        xmp=xmp.without_orientation(others[b"xml "]) if b"xml " in others else None,
        cicp=None if header.cicp == boxes.SRGB else header.cicp,
        native={"jxl": header},
        native_names=("its custom colours, so the colours may differ",) * (header.cicp is None)
        + ("the HDR light levels",) * bool(header.tone),
    )
    page = Page(
        height,
        width,
        1 if header.is_grey else 3,
        np.dtype(f"{'f' if header.is_float else 'u'}{size}"),
        "grey" if header.is_grey else "rgb",
        extras=header.extras,
        premultiplied=header.premultiplied,
        white=2**header.bits - 1 if header.bits % 8 and not header.is_float else None,
        metadata=metadata,
    )
    unknown = sorted(others.keys() - _UNDERSTOOD)
    dropped = tuple(f"the JPEG XL box {name.decode('ascii', 'replace')}" for name in unknown)
    return Picture(
        "jxl", [page], lambda _: imagecodecs.jpegxl_decode(data, numthreads=1), (), dropped
    )


def _are_normal(halves: Array) -> bool:
    """libjxl changes subnormal half floats, even when it is told to be lossless."""
    sizes, limits = np.abs(halves[halves != 0]), np.finfo(np.float16)
    return bool(((sizes >= limits.smallest_normal) & (sizes <= limits.max)).all())


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    page, metadata = picture.pages[0], picture.pages[0].metadata
    pixels = plain(upright(picture.read(0), metadata.orientation))
    if pixels.dtype == np.float16 and not _are_normal(pixels):
        pixels = pixels.astype(np.float32)
        writing.dropped.append("the half-float depth, since only floats keep its smallest values")
    encoded = imagecodecs.jpegxl_encode(
        pixels[None] if page.shape[2] == 2 else pixels,  # or it takes grey and alpha for frames
        lossless=True,
        effort=_EFFORT,
        photometric="rgb" if page.model == "rgb" else "gray",
        planar=False,
        bitspersample=page.white and page.white.bit_length(),
        numthreads=1,
    )
    codestream, others = _unpack(bytes(encoded))
    if page.premultiplied:
        codestream = jxl_header.with_premultiplied_alpha(codestream)
    if original := metadata.native.get("jxl"):
        described = jxl_header.with_description(codestream, original)
    else:
        described = jxl_header.with_colours(codestream, metadata.cicp or boxes.SRGB)
    if described is None:
        writing.dropped.append("the colour description")
    block = exif.with_orientation(metadata.exif, 1)
    wanted = {
        b"jxll": others.get(b"jxll"),
        b"Exif": block and bytes(4) + block,
        b"xml ": metadata.xmp and xmp.without_orientation(metadata.xmp),
    }
    if not any(wanted.values()):
        file.write(described or codestream)
        return
    file.write(_CONTAINER)
    file.writelines(boxes.box(kind, body) for kind, body in wanted.items() if body)
    file.write(boxes.box(b"jxlc", described or codestream))
