"""The OME-XML that describes an OME-TIFF. It is edited as text, so the rest keeps its bytes."""

import re
import uuid
from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import numpy as np

from texfilt.files.axes import Axis, Series, voxel_size
from texfilt.files.codec import Writing

_TYPES = {"float32": "float", "float64": "double", "bool": "bit"}  # the rest have NumPy's names
_MICROMETRES = {"Å": 1e-4, "nm": 1e-3, "µm": 1, "um": 1, "mm": 1e3, "cm": 1e4, "m": 1e6}
_PIXELS = re.compile(rb"<(?:\w+:)?Pixels\b[^>]*>")
_FILE = re.compile(rb"(<(?:\w+:)?UUID)\b([^>]*)>([^<]*)(</(?:\w+:)?UUID>)")
_OWN = re.compile(rb"""(<(?:\w+:)?OME\b[^>]*\sUUID=["'])([^"']*)""")


def is_description(description: bytes) -> bool:
    return bool(re.search(rb"<(\w+:)?OME\b", description[:4096]))


def series(description: bytes, samples: int) -> list[Series]:
    """Each image's axes, if its planes follow each other in this file."""
    found, first = [], 0
    for pixels in ElementTree.fromstring(description).iterfind("{*}Image/{*}Pixels"):
        sizes = {kind: int(pixels.attrib[f"Size{kind}"]) for kind in "TZC"}
        sizes["C"] = max(sizes["C"] // samples, 1)
        kinds: Any = pixels.attrib["DimensionOrder"][:1:-1]
        voxel = [
            float(pixels.get(f"PhysicalSize{kind}", 0))
            * _MICROMETRES.get(pixels.get(f"PhysicalSize{kind}Unit", "µm"), 0)
            for kind in "ZYX"
        ]
        found.append(Series(first, tuple(Axis(k, sizes[k]) for k in kinds), voxel_size(*voxel)))
        first += found[-1].count
    return found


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
        return start + attributes + b">" + renewed(identity) + end

    own, named = _OWN.search(description), {each[3].strip() for each in _FILE.finditer(description)}
    description = _FILE.sub(file, description)
    return _OWN.sub(lambda found: found[1] + renewed(found[2]), description)
