"""AVIF. imagecodecs codes the pixels, and the metadata is put in the container here."""

import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from texfilt.files.codec import Writing
from texfilt.files.formats.shared.boxes import SRGB, UNSPECIFIED, exif_in
from texfilt.files.formats.shared.heif_items import Container, Item
from texfilt.files.formats.shared.pillow import with_colour
from texfilt.files.limits import Limits
from texfilt.files.metadata import exif
from texfilt.files.metadata.carrying import ruling_profile
from texfilt.files.picture import Metadata, Page, Picture, plain

# For each EXIF orientation: quarter turns anticlockwise, and then the axis of a mirror, if any.
_TRANSFORMS = {
    1: (0, None),
    2: (0, 1),
    3: (2, None),
    4: (0, 0),
    5: (1, 0),
    6: (3, None),
    7: (3, 0),
    8: (1, None),
}
_KEPT = (b"clap", b"pasp", b"clli", b"mdcv")  # the crop, the pixels' shape and HDR's light levels
_XMP_LABEL = b"\0application/rdf+xml\0"
_SPEED = 8  # of 10; slower ones save few bytes at a high quality


def read(file: BinaryIO, _limits: Limits) -> Picture:
    data = file.read()
    container = Container.parse(data)
    items, primary = container.items.values(), container.items[container.primary]
    tiles = [container.items[to] for kind, to in primary.references if kind == b"dimg"]
    properties = dict([*(tiles[0].properties if tiles else ()), *primary.properties])
    flags, (width, height) = properties[b"av1C"][2], struct.unpack(">4xII", properties[b"ispe"])
    bits = 12 if flags & 0x20 else 10 if flags & 0x40 else 8
    beside = [item for item in items if (b"auxl", container.primary) in item.references]
    has_alpha = any(item.is_alpha for item in beside)
    colours = 1 if flags & 0x10 else 3
    page = Page(
        height,
        width,
        colours,
        np.dtype(np.uint8 if bits == 8 else np.uint16),
        "rgb" if colours == 3 else "grey",
        extras=int(has_alpha),
        white=2**bits - 1 if bits > 8 else None,
        metadata=_metadata(container),
    )
    dropped = tuple(container.not_understood(_KEPT))
    return Picture(
        "avif", [page], lambda _: imagecodecs.avif_decode(data, numthreads=1), (), dropped
    )


def _metadata(container: Container) -> Metadata:
    properties = container.items[container.primary].properties
    colour = {body[:4]: body[4:] for kind, body in properties if kind == b"colr"}
    cicp = struct.unpack(">HH", colour[b"nclx"][:4]) if b"nclx" in colour else SRGB
    turns, mirror = (dict(properties).get(kind) for kind in (b"irot", b"imir"))
    quarters, axis = turns[0] % 4 if turns else 0, mirror[0] % 2 if mirror else None
    orientations = {transform: number for number, transform in _TRANSFORMS.items()}
    # Half a turn more and the other mirror come to the same.
    orientation = (
        orientations.get((quarters, axis)) or orientations[(quarters + 2) % 4, 1 - (axis or 0)]
    )
    items = container.items.values()
    block = next((exif_in(item.data) for item in items if item.kind == b"Exif"), None)
    profile = colour.get(b"prof") or colour.get(b"rICC")  # which overrules the numbers
    kept = [each for each in properties if each[0] in _KEPT]
    return Metadata(
        icc=profile,
        exif=exif.with_orientation(block, orientation),
        xmp=next((item.data for item in items if _XMP_LABEL in item.label), None),
        cicp=None if profile or cicp in (SRGB, (UNSPECIFIED,) * 2) else (cicp[0], cicp[1]),
        orientation=orientation,
        native={"avif": kept},
        native_names=("AVIF's crop and light levels",) * bool(kept),
    )


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    page, metadata = picture.pages[0], picture.pages[0].metadata
    pixels = with_colour(picture.read(0))
    is_grey, (primaries, transfer) = pixels.shape[2] == 1, metadata.cicp or SRGB
    encoded = imagecodecs.avif_encode(
        plain(pixels),
        writing.quality,
        speed=_SPEED,
        bitspersample=(page.white or 255).bit_length(),
        pixelformat="yuv400" if is_grey else "yuv444",
        primaries=primaries,
        transfer=transfer,
        numthreads=1,
    )
    container = Container.parse(bytes(encoded))
    properties = container.items[container.primary].properties
    if profile := ruling_profile(metadata, "grey" if is_grey else "rgb", writing.dropped):
        properties.append((b"colr", b"prof" + profile))
    quarters, axis = _TRANSFORMS[metadata.orientation]
    # The crop comes last of those that are kept, since transforms follow descriptions.
    properties += sorted(metadata.native.get("avif", []), key=lambda each: each[0] == b"clap")
    properties += [(b"irot", bytes([quarters]))] * bool(quarters)
    properties += [] if axis is None else [(b"imir", bytes([axis]))]
    for alpha in (item for item in container.items.values() if item.is_alpha):
        alpha.properties += [each for each in properties if each[0] in (b"clap", b"irot", b"imir")]
    blocks = [
        (b"Exif", b"\0", metadata.exif and bytes(4) + metadata.exif),
        (b"mime", _XMP_LABEL, metadata.xmp),
    ]
    for kind, label, data in blocks:
        if data:
            item = Item(kind, label, data, references=[(b"cdsc", container.primary)])
            container.items[max(container.items) + 1] = item
    file.write(container.as_bytes())
