"""The TIFF tags that are carried from a file to its results."""

import re
import struct
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np
import tifffile

from texfilt.files.codec import Writing
from texfilt.files.formats.shared.statistics import measure
from texfilt.files.formats.tiff import imagej, ome
from texfilt.files.metadata import exif
from texfilt.files.metadata.exif import ASCII, UNDEFINED, Directory, Tag
from texfilt.files.picture import Metadata, Page, Picture

DESCRIPTION, COLOUR_MAP, NO_DATA = 270, 320, 42113
_XMP, _IPTC, _ICC, _GDAL = 700, 33723, 34675, 42112
_RESOLUTION = (exif.X_RESOLUTION, exif.Y_RESOLUTION, exif.RESOLUTION_UNIT)
# Make, model, software, date, artist, copyright and the like, which EXIF shares with TIFF.
_SHARED = {271, 272, exif.ORIENTATION, 305, 306, 315, 316, 33432, *range(40091, 40096)}
_GEOGRAPHY = {33550, 33922, 34264, 34735, 34736, 34737, _GDAL, 50844}
# Tags that describe the old file's bytes or point into it.
STRUCTURAL = frozenset(
    {
        *(254, 255, 256, 257, 258, 259, 262, 263, 266, 273, 277, 278, 279, 284, 288, 289, 292),
        *(293, 317, 322, 323, 324, 325, 338, 339, 347, 400, *range(512, 533), 32997, 32998, 50674),
    }
)
# Tags that cannot be carried, since they would be false of a result or point into the old file.
_STALE = {
    **dict.fromkeys((280, 281, 340, 341), "stored statistics"),
    **dict.fromkeys((33628, 33629, 33630, 33631), "MetaMorph's tags"),
    330: "the overviews",
    34412: "Zeiss's LSM tags",
    37724: "Photoshop's layers",
}
_STATISTIC = re.compile(rb'\s*<Item name="STATISTICS_[^>]*>[^<]*</Item>')
_GDAL_SCALE = re.compile(rb'\s*<Item [^>]*role="(scale|offset)"[^>]*>[^<]*</Item>')
_RATIONALS = {5: "I", 10: "i"}


@dataclass(frozen=True)
class Storage:
    """How a page was stored, and its tags in their own byte order."""

    order: exif.Order = "<"
    description: bytes = b""
    tags: tuple[Tag, ...] = ()
    resolution: Any = None  # tifffile's keywords
    colour_map: Any = None  # ImageJ's lookup table
    min_is_white: bool = False
    inverted: bool = False  # it was read as shown, with black at zero
    planar: bool = False
    compressed: bool = False
    tiled: bool = False
    bigtiff: bool = False


def read_tags(page: Any) -> Directory:
    tiff = page.parent
    return exif.read_directory(
        tiff.filehandle, tiff.byteorder, page.offset, tiff.is_bigtiff, STRUCTURAL
    )


def text_of(directory: Directory, code: int) -> bytes:
    return next((tag.data.rstrip(b"\0") for tag in directory.tags if tag.code == code), b"")


def as_metadata(directory: Directory, storage: Storage, dropped: list[str]) -> Metadata:
    if directory.is_damaged:
        dropped.append("damaged TIFF tags")
    dropped += exif.drop_maker_note(directory)
    values = {tag.code: tag.data for tag in directory.tags}
    dropped += [name for code, name in _STALE.items() if code in values]
    if _STATISTIC.search(values.get(_GDAL, b"")):
        dropped.append("stored statistics")
    held_elsewhere = {*_STALE, *_RESOLUTION, COLOUR_MAP, NO_DATA, _XMP, _ICC}
    first_description = next((tag for tag in directory.tags if tag.code == DESCRIPTION), None)
    tags = tuple(
        _edited(tag, _STATISTIC) if tag.code == _GDAL else tag
        for tag in directory.tags
        if tag.code not in held_elsewhere and tag is not first_description
    )
    text = storage.description
    is_prose = not (imagej.is_description(text) or ome.is_description(text) or text[:1] == b"{")
    shared = [tag for tag in tags if tag.code in _SHARED]
    shared += [first_description] if first_description and text and is_prose else []
    others = {tag.code for tag in tags} - _SHARED - {_IPTC}
    names = {
        "the GeoTIFF tags": others & _GEOGRAPHY,
        "ImageJ's or OME's description": not is_prose and text[:1] != b"{",
        "the lookup table": storage.colour_map is not None,
        "other TIFF tags": others - _GEOGRAPHY - {imagej.COUNTS, imagej.BLOCK},
    }
    ratios = [directory.numbers(code) for code in _RESOLUTION[:2]]
    resolution = None
    if all(len(ratio) == 2 and min(ratio) > 0 for ratio in ratios):
        unit = next((n for n in directory.numbers(exif.RESOLUTION_UNIT) if 1 <= n <= 5), 2)
        resolution = {"resolution": ratios, "resolutionunit": unit}
    return Metadata(
        icc=values.get(_ICC),
        exif=exif.as_block(Directory(directory.order, shared, directory.children)),
        xmp=values.get(_XMP),
        iptc=values.get(_IPTC),
        dpi=directory.dpi,
        orientation=directory.orientation,
        native={"tiff": replace(storage, tags=tags, resolution=resolution)},
        native_names=tuple(name for name, is_there in names.items() if is_there),
    )


def _edited(tag: Tag, unwanted: re.Pattern[bytes]) -> Tag:
    data = unwanted.sub(b"", tag.data)
    return tag._replace(data=data, length=len(data))


def storage_of(page: Page, dropped: list[str]) -> Storage:
    """How a page is to be stored. One from another format takes its tags from EXIF."""
    metadata = page.metadata
    if "tiff" in metadata.native:
        return metadata.native["tiff"]
    directory = exif.parse(exif.with_orientation(metadata.exif, metadata.orientation))
    dropped += exif.drop_maker_note(directory)
    if directory.has_next:
        dropped.append("the EXIF thumbnail")
    unfit = {*STRUCTURAL, *_STALE, *_RESOLUTION, DESCRIPTION, COLOUR_MAP, _XMP, _ICC, _IPTC}
    tags = [tag for tag in directory.tags if tag.code not in unfit and tag.kind < exif.LONG8]
    if metadata.iptc:
        tags.append(Tag(_IPTC, UNDEFINED, len(metadata.iptc), metadata.iptc))
    resolution = metadata.dpi and {"resolution": metadata.dpi, "resolutionunit": 2}
    return Storage(directory.order, text_of(directory, DESCRIPTION), tuple(tags), resolution)


def write_options(
    picture: Picture, page: Page, storage: Storage, writing: Writing, no_data: float | None
) -> dict[str, Any]:
    """The keywords that make tifffile write a page's metadata."""
    description, tags = storage.description, list(storage.tags)
    # ImageJ applies no calibration to floats, but would still show its unit.
    if writing.rescaled or (page.dtype.kind == "f" and writing.retyped and b"\ncf=" in description):
        tags = [_edited(tag, _GDAL_SCALE) if tag.code == _GDAL else tag for tag in tags]
        if imagej.is_description(description):
            description, tags = imagej.without_scale(description, tags, storage.order)
        if (description, tuple(tags)) != (storage.description, storage.tags):
            writing.dropped.append("display ranges and calibration, in layers on another scale")
    if ome.is_description(description):
        description = ome.made_true(description, page.dtype, writing, lambda: measure(picture).high)
    metadata = page.metadata
    blocks = [(_ICC, UNDEFINED, metadata.icc), (_XMP, 1, metadata.xmp)]
    if no_data is not None:
        text = str(int(no_data)) if abs(no_data) < 2**64 and no_data % 1 == 0 else repr(no_data)
        blocks.append((NO_DATA, ASCII, text.encode() + b"\0"))
    tags += [Tag(code, kind, len(data), data) for code, kind, data in blocks if data]
    extra = [(*tag[:3], _value(tag, storage.order), True) for tag in tags]
    # tifffile refuses to write a directory's pointer, so `append_exif` renames these.
    extra += [(code - 1, 4, 1, 0, True) for code in exif.parse(metadata.exif).children]
    return {
        "software": False,
        "subfiletype": tifffile.FILETYPE.PAGE if page.is_data else None,
        "metadata": None,
        "description": description.replace(b', "truncated": true', b"") or None,
        "extratags": extra,
        **(storage.resolution or {}),
    }


def _value(tag: Tag, order: str) -> Any:
    if tag.kind in _RATIONALS:  # tifffile miscounts these when they come as bytes
        return struct.unpack(f"{order}{2 * tag.length}{_RATIONALS[tag.kind]}", tag.data)
    return tag.data


def no_data_of(directory: Directory, dtype: np.dtype, dropped: list[str]) -> float | None:
    text = text_of(directory, NO_DATA).decode("ascii", "replace").strip()
    try:
        return int(text) if dtype.kind != "f" and text.lstrip("-").isdigit() else float(text)
    except ValueError:
        dropped += ["a damaged no-data value"] * bool(text)
        return None


def append_exif(file: BinaryIO, picture: Picture) -> None:
    """Add the EXIF and GPS directories to the end of a written file, and point to them."""
    directories = [exif.parse(page.metadata.exif) for page in picture.pages]
    for directory in directories:
        exif.drop_maker_note(directory)
    wanted = [directory.children for directory in directories]
    if not any(wanted) and not any(page.is_data for page in picture.pages):
        return
    file.seek(0)
    tiff = tifffile.TiffFile(file, is_ome=False)
    stored = [page.aspage() for page in tiff.pages]
    layout = tiff.byteorder + ("HHQQ" if tiff.is_bigtiff else "HHII")
    images = (each for each in stored if not each.is_mask)
    for page, children, own in zip(images, wanted, picture.pages, strict=False):
        if own.is_data:  # tifffile writes this mark only on one bit
            file.seek(page.tags[254].valueoffset)
            file.write(struct.pack(f"{tiff.byteorder}I", tifffile.FILETYPE.MASK))
        file.seek(0, 2)
        for code, directory in children.items():
            file.write(bytes(file.seek(0, 2) % 2))
            start = file.tell()
            file.write(exif.as_bytes(directory, start, tiff.is_bigtiff))
            file.seek(page.tags[code - 1].offset)
            kind = exif.LONG8 if tiff.is_bigtiff else exif.LONG
            file.write(struct.pack(layout, code, kind, 1, start))
