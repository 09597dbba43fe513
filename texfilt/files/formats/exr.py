"""OpenEXR. Each colour layer of each part is a page, and every other channel keeps its bits."""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import OpenEXR

from texfilt.arrays import Array
from texfilt.errors import ImageError, Unsupported
from texfilt.files.axes import Axis, Series
from texfilt.files.codec import Writing
from texfilt.files.limits import Limits
from texfilt.files.picture import Metadata, Page, Picture

# Renderers also name these layers' channels R, G and B.
_DATA = re.compile(
    r"(^|[^a-z])([npz]|[np][gtw]|pref|n?world|uv\w?|st|mv|ids?|idx|alpha)\d*($|[^a-z])"
    r"|normal|depth|position|velocity|motion|vector|crypto|index|ob?j\w*id|mat\w*id|mask|matte"
    r"|disparity|tangent|samples?.?count|variance",
)
_LOSSLESS = ("NO", "RLE", "ZIPS", "ZIP", "PIZ", "HTJ2K256", "HTJ2K32")


class _Layer(NamedTuple):
    part: int
    colours: tuple[str, ...]  # the names of channels
    alpha: tuple[str, ...]  # one, or none


def read(file: BinaryIO, limits: Limits) -> Picture:
    headers = OpenEXR.File(file, separate_channels=True, header_only=True)
    for part in headers.parts:
        if part.type() in (OpenEXR.deepscanline, OpenEXR.deeptile):
            raise Unsupported("deep OpenEXR is not read; flatten it first")
        if any(max(each.xSampling, each.ySampling) > 1 for each in part.header["channels"]):
            raise Unsupported(
                "OpenEXR with subsampled chroma cannot be written back; save it as RGB"
            )
        (left, top), (right, bottom) = (map(int, corner) for corner in part.header["dataWindow"])
        size = bottom - top + 1, right - left + 1
        limits.check_page(Page(*size, len(part.header["channels"]), np.dtype(np.float32)))
    file.seek(0)
    whole = OpenEXR.File(file, separate_channels=True, num_threads=0)
    if not whole.parts or len(whole.parts) < len(headers.parts):
        raise ImageError("the OpenEXR file is truncated or damaged")
    layers = [layer for index, part in enumerate(whole.parts) for layer in _layers(index, part)]
    if not layers:
        raise Unsupported("this OpenEXR file holds no colour layer, only data such as depth")

    def pixels(index: int) -> Array:
        part, colours, alpha = layers[index]
        return np.dstack([whole.parts[part].channels[name].pixels for name in colours + alpha])

    names = ("OpenEXR's attributes, windows and other channels",)
    metadata = Metadata(native={"exr": (whole, layers)}, native_names=names)
    pages = [_describe(whole.parts[each.part], each, metadata) for each in layers]
    return Picture("exr", pages, pixels, [Series(at, (Axis("?", 1),)) for at in range(len(pages))])


def _layers(index: int, part: Any) -> Iterator[_Layer]:
    keys = (key for key in part.header if re.fullmatch(r"cryptomatte/\w+/name", key))
    mattes = tuple(part.header[key] for key in keys)
    usable = {
        name: channel.pixels.dtype
        for name, channel in part.channels.items()
        if channel.pixels.dtype.kind == "f"
    }
    for prefix in dict.fromkeys(name[: name.rfind(".") + 1] for name in usable):
        title = prefix or part.name()
        words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()
        if _DATA.search(words) or (mattes and title.startswith(mattes)):
            continue
        kinds = ["RGB", "rgb", ("red", "green", "blue")] + ["Y"] * (f"{prefix}X" not in usable)
        for kind in kinds:
            colours = tuple(prefix + each for each in kind)
            if usable.keys() >= set(colours):
                has_alpha = usable.get(f"{prefix}A", "bool") == usable[colours[0]]
                yield _Layer(index, colours, (f"{prefix}A",) * has_alpha)
                break


def _describe(part: Any, layer: _Layer, metadata: Metadata) -> Page:
    planes = [part.channels[name].pixels for name in layer.colours]
    modes = str(part.header.get("wrapmodes", "")).split(",")
    across, down = modes[0] == "periodic", modes[-1] == "periodic"
    across |= part.header.get("envmap") == OpenEXR.ENVMAP_LATLONG
    return Page(
        planes[0].shape[0],
        planes[0].shape[1],
        len(planes),
        np.result_type(*planes),
        "rgb" if len(planes) == 3 else "grey",
        extras=len(layer.alpha),
        premultiplied=bool(layer.alpha),
        metadata=metadata,
        wrap=("none", "x", "y", "both")[across + 2 * down],
    )


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    whole, layers = picture.pages[0].metadata.native["exr"]
    channels = [dict(part.channels) for part in whole.parts]
    for layer, (_, pixels) in zip(layers, picture, strict=True):
        for at, name in enumerate(layer.colours):
            old = channels[layer.part][name]
            dtype = pixels.dtype if writing.retyped else old.pixels.dtype
            # The library would write an array that is not contiguous wrongly, and say nothing.
            values = np.ascontiguousarray(pixels[..., at], dtype)
            channels[layer.part][name] = OpenEXR.Channel(name, values, 1, 1, old.pLinear)
    headers = [_header(part, writing.dropped) for part in whole.parts]
    parts = zip(headers, channels, (part.name() for part in whole.parts), strict=True)
    OpenEXR.File([OpenEXR.Part(*each) for each in parts], num_threads=0).write(file)


def _header(part: Any, dropped: list[str]) -> dict[str, Any]:
    header = {
        key: value for key, value in part.header.items() if key not in ("channels", "chunkCount")
    }
    if (kind := header["compression"].name.removesuffix("_COMPRESSION")) not in _LOSSLESS:
        dropped.append(f"the lossy {kind} compression")
        header["compression"] = OpenEXR.ZIP_COMPRESSION
    if (tiles := header.get("tiles")) and tiles.mode != OpenEXR.ONE_LEVEL:
        dropped.append("the smaller levels of its mipmap")
        header["tiles"] = single = OpenEXR.TileDescription()
        single.xSize, single.ySize = tiles.xSize, tiles.ySize
    return header
