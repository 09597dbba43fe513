"""The OME-XML that describes an OME-TIFF. It is edited as text, so the rest keeps its bytes."""

import math
import re
import uuid
from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr, unescape

import numpy as np

from texfilt.arrays import Array
from texfilt.files.axes import METRES, Axis, Series, voxel_size
from texfilt.files.codec import Writing

_TYPES = {"float32": "float", "float64": "double", "bool": "bit"}  # the rest have NumPy's names
_MICROMETRE = 1e-6
_MOST_PLANES = 10_000_000  # in all the files of a set
_BINARY_ONLY = re.compile(rb"<(?:\w+:)?BinaryOnly\b[^>]*>")
_PIXELS = re.compile(rb"<(?:\w+:)?Pixels\b[^>]*>")
_FILE = re.compile(rb"(<(?:\w+:)?UUID)\b([^>]*)>([^<]*)(</(?:\w+:)?UUID>)")
_OWN = re.compile(rb"""(<(?:\w+:)?OME\b[^>]*\sUUID=["'])([^"']*)""")


def is_description(description: bytes) -> bool:
    return bool(re.search(rb"<(\w+:)?OME\b", description[:4096]))


def series(description: bytes, samples: int, pages: int) -> list[Series]:
    """The axes of each image, as far as this file holds it."""
    root, found, first = ElementTree.fromstring(description), [], 0
    names = {each.text for each in root.iterfind(".//{*}TiffData/{*}UUID")}
    own = root.get("UUID") if len(names) > 1 else None
    for pixels in root.iterfind("{*}Image/{*}Pixels"):
        sizes = {kind: int(pixels.attrib[f"Size{kind}"]) for kind in "TZC"}
        sizes["C"] = max(sizes["C"] // samples, 1)
        kinds: Any = pixels.attrib["DimensionOrder"][:1:-1]
        if not 0 < math.prod(sizes.values()) <= max(_MOST_PLANES, pages):
            return []
        held = _held(pixels, {kind: sizes[kind] for kind in kinds}, own, first)
        if not held.size:
            continue
        sizes_and_units = (
            (pixels.get(f"PhysicalSize{k}", 0), pixels.get(f"PhysicalSize{k}Unit", "µm"))
            for k in "ZYX"
        )
        voxel = [float(size) * METRES.get(unit, 0) / _MICROMETRE for size, unit in sizes_and_units]
        order = (
            ()
            if (held.ravel() == first + np.arange(held.size)).all()
            else tuple(held.ravel().tolist())
        )
        axes, unit = tuple(map(Axis, kinds, held.shape)), _MICROMETRE if all(voxel) else None
        found.append(Series(first, axes, voxel_size(*voxel), unit, order))
        first += held.size
    return found


def _held(pixels: Any, sizes: dict[str, int], own: str | None, first: int) -> Array:
    """The page of each plane, by TiffData, without the parts that other files hold."""
    shape, entries = tuple(sizes.values()), pixels.findall("{*}TiffData")
    pages = np.full(math.prod(shape), -1) if entries else first + np.arange(math.prod(shape))
    for entry in entries:
        if own is None or (entry.findtext("{*}UUID") or own).strip() == own:
            start = np.ravel_multi_index(
                [int(entry.get(f"First{kind}", 0)) for kind in sizes], shape
            )
            run = pages[start:][
                : int(entry.get("PlaneCount", 1 if "IFD" in entry.attrib else len(pages)))
            ]
            run[:] = int(entry.get("IFD", 0)) + np.arange(len(run))
    pages = pages.reshape(shape)
    return pages[np.ix_(*(np.unique(each) for each in np.nonzero(pages >= 0)))]


def made_true(
    description: bytes, dtype: np.dtype, writing: Writing, top: Callable[[], float]
) -> bytes:
    """Of the file as it is now written. `top` finds its greatest value."""

    def pixels(found: re.Match[bytes]) -> bytes:
        kind, bits = _TYPES.get(dtype.name, dtype.name).encode(), 8 * dtype.itemsize
        tag = re.sub(rb"""(\sType=["'])\w+""", rb"\g<1>" + kind, found[0])
        stated = re.search(rb"""(\sSignificantBits=["'])(\d+)""", tag)
        if not stated:
            return tag
        if tag == found[0] and not writing.rescaled and int(stated[2]) < bits and dtype.kind != "f":
            bits = max(int(stated[2]), int(top()).bit_length())
        return tag.replace(stated[0], b"%b%d" % (stated[1], bits))

    return _renamed(_PIXELS.sub(pixels, description), writing)


def _renamed(description: bytes, writing: Writing) -> bytes:
    """Point at the result. The files of one set get matching new identities, in each layer."""

    def renewed(old: bytes) -> bytes:
        seed = f"{old.strip().decode('ascii', 'replace')}/texfilt/{writing.layer}"
        return uuid.uuid5(uuid.NAMESPACE_URL, seed).urn.encode()

    def file(found: re.Match[bytes]) -> bytes:
        start, attributes, identity, end = found.groups()
        if len(named) == 1 or (own and identity.strip() == own[2]):
            if not writing.name:  # a pipe has no name, and with no UUID a plane is in its own file
                return b""
            attributes = b" FileName=" + quoteattr(writing.name).encode("utf-8", "replace")
        else:
            attributes = _linked(attributes, b"FileName", writing)
        return start + attributes + b">" + renewed(identity) + end

    def binary_only(found: re.Match[bytes]) -> bytes:
        tag = _linked(found[0], b"MetadataFile", writing)
        return re.sub(rb"""(\sUUID=["'])([^"']*)""", lambda old: old[1] + renewed(old[2]), tag)

    description = _BINARY_ONLY.sub(binary_only, description)
    own, named = _OWN.search(description), {each[3].strip() for each in _FILE.finditer(description)}
    description = _FILE.sub(file, description)
    return _OWN.sub(lambda found: found[1] + renewed(found[2]), description)


def _linked(text: bytes, key: bytes, writing: Writing) -> bytes:
    """Make an attribute name another file's result, or say that there is none."""
    stated = re.search(rb"""\s%b=(["'])(.*?)\1""" % key, text)
    name = unescape(stated[2].decode("utf-8", "replace")) if stated else ""
    if not stated or name not in writing.neighbours:
        writing.dropped.append(
            f"its link to {name or 'another file'} of its OME set, which has no result in this run"
        )
        return text
    new = quoteattr(writing.neighbours[name]).encode("utf-8", "replace")
    return text.replace(stated[0], b" %b=%b" % (key, new))
