"""PNG. libpng codes the pixels, since Pillow cuts 16-bit colour to 8; the chunks are copied."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np

from texfilt.arrays import Array
from texfilt.errors import ImageError
from texfilt.files.codec import Writing
from texfilt.files.formats.shared import pillow
from texfilt.files.limits import Limits
from texfilt.files.metadata import exif
from texfilt.files.metadata.carrying import profile_for, trailer
from texfilt.files.picture import INCH, Metadata, Page, Picture, plain

# Chunks that stay true when the pixels change, and that only PNG has a place for.
_NATIVE = {
    **dict.fromkeys((b"gAMA", b"cHRM", b"mDCV", b"cLLI"), "PNG's gamma and colour chunks"),
    **dict.fromkeys((b"tEXt", b"zTXt", b"iTXt"), "PNG's text"),
    **dict.fromkeys((b"oFFs", b"sCAL"), "PNG's offset and scale"),
    **dict.fromkeys((b"sRGB", b"tIME"), ""),  # what other formats take for granted
}
_PIXELS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_SHARED = (b"iCCP", b"eXIf", b"pHYs", b"cICP")
_XMP_KEY = b"XML:com.adobe.xmp\0"
_HEADER_END = 33
_LARGEST_BLOCK = 1 << 26

Chunk = tuple[bytes, bytes]


def read(file: BinaryIO, limits: Limits) -> Picture:
    width, height, bits, kind = struct.unpack(">IIBB", file.read(_HEADER_END)[16:26])
    colours = 3 if kind & 2 else 1
    dtype = np.dtype(np.uint16 if bits == 16 else np.uint8)
    limits.check_page(Page(height, width, colours, dtype))
    file.seek(0)
    data, dropped = file.read(), list[str]()
    chunks = list(_chunks(data, dropped))
    names = {name for name, _ in chunks}
    others = sorted(names - {*_PIXELS, *_SHARED, *_NATIVE})
    dropped += [f"the PNG chunk {name.decode('ascii', 'replace')}" for name in others]
    if b"acTL" in names:
        raise ImageError("animated PNG is not read; split it into frames, or save a TIFF stack")
    page = Page(
        height,
        width,
        colours,
        dtype,
        "rgb" if colours == 3 else "grey",
        extras=int(bool(kind & 4) or b"tRNS" in names),
        bilevel=bits == 1,
        metadata=_metadata(chunks),
    )

    def decode(_: int) -> Array:
        return np.asarray(imagecodecs.png_decode(data))

    return Picture("png", [page], decode, dropped=tuple(dropped))


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    page, pixels = picture.pages[0], picture.read(0)
    if page.keeps_one_bit(pixels):
        data = pillow.encode(pixels > 0, "png")
    else:
        # Searching for repeats finds little in a photograph, and takes several times as long.
        data = bytes(imagecodecs.png_encode(plain(pixels), 1, strategy=zlib.Z_RLE))
    file.write(data[:_HEADER_END])
    for name, body in _as_chunks(page, writing.dropped):
        file.write(struct.pack(">I", len(body)) + name + body)
        file.write(struct.pack(">I", zlib.crc32(name + body)))
    file.write(memoryview(data)[_HEADER_END:])


def _chunks(data: bytes, dropped: list[str]) -> Iterator[Chunk]:
    """The name of every sound chunk, with its body unless that is pixels."""
    name, at = b"", _HEADER_END
    while name != b"IEND":
        if at + 8 > len(data):
            raise ImageError("the PNG is truncated")
        length, name = struct.unpack_from(">I4s", data, at)
        start, at = at + 8, at + 12 + length
        body = b"" if name in _PIXELS else data[start : at - 4]
        if name in _PIXELS or zlib.crc32(name + body) == int.from_bytes(data[at - 4 : at]):
            yield name, body
        else:
            dropped.append(f"the damaged PNG chunk {name.decode('ascii', 'replace')}")
    dropped += trailer(data, at)


def _metadata(chunks: list[Chunk]) -> Metadata:
    bodies, native = dict(chunks), []
    block = bodies.get(b"eXIf", b"").removeprefix(exif.PREFIX) or None
    icc = xmp = dpi = None
    if b"iCCP" in bodies:
        icc = _inflate(bodies[b"iCCP"].partition(b"\0")[2][1:])
    for name, body in chunks:
        if name == b"iTXt" and body.startswith(_XMP_KEY):
            text = body[len(_XMP_KEY) + 2 :].split(b"\0", 2)[-1]
            xmp = _inflate(text) if body.startswith(_XMP_KEY + b"\1") else text
        elif name == b"pHYs" and body[8:] == b"\1":
            across, down = struct.unpack(">II", body[:8])
            dpi = (across * INCH, down * INCH) if across and down else None
        elif name in _NATIVE or name == b"pHYs":  # with no unit, that is the pixels' shape
            native.append((name, body))
    cicp = bodies.get(b"cICP", b"")
    return Metadata(
        icc=icc,
        exif=block,
        xmp=xmp,
        dpi=dpi,
        cicp=(cicp[0], cicp[1]) if len(cicp) == 4 else None,
        is_narrow=cicp[3:] == b"\0",
        orientation=exif.parse(block).orientation,
        native={"png": native},
        native_names=tuple(filter(None, (_NATIVE.get(name) for name, _ in native))),
    )


def _inflate(data: bytes) -> bytes:
    """Nothing, which is no sound block, if it is damaged."""
    try:
        return zlib.decompressobj().decompress(data, _LARGEST_BLOCK)
    except zlib.error:
        return b""


def _as_chunks(page: Page, dropped: list[str]) -> Iterator[Chunk]:
    metadata = page.metadata
    if metadata.cicp:
        yield b"cICP", bytes([*metadata.cicp, 0, not metadata.is_narrow])  # the 0 is RGB
    if profile := profile_for(metadata, page.model, dropped):
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(profile)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", _XMP_KEY + b"\0\0\0\0" + metadata.xmp
    if metadata.dpi:
        yield b"pHYs", struct.pack(">IIB", *(min(round(d / INCH), 2**31) for d in metadata.dpi), 1)
    yield from metadata.native.get("png", ())
