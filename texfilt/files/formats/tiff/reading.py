"""Read a TIFF's pages, masks and axes."""

import contextlib
import functools
import itertools
import json
import math
import struct
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from texfilt.arrays import Array, pixelwise
from texfilt.errors import ImageError
from texfilt.files import spool
from texfilt.files.axes import Axis, Series, voxel_size
from texfilt.files.formats.tiff import imagej, ome
from texfilt.files.formats.tiff import tags as tiff_tags
from texfilt.files.formats.tiff.tags import Storage
from texfilt.files.limits import Limits
from texfilt.files.picture import Page, Picture
from texfilt.threads import checkpoint

_MODELS: dict[int, Any] = {
    PHOTOMETRIC.MINISBLACK: ("grey", 1),
    PHOTOMETRIC.MINISWHITE: ("grey", 1),
    PHOTOMETRIC.MASK: ("grey", 1),
    PHOTOMETRIC.PALETTE: ("rgb", 3),
    PHOTOMETRIC.RGB: ("rgb", 3),
    PHOTOMETRIC.YCBCR: ("rgb", 3),
    PHOTOMETRIC.SEPARATED: ("cmyk", 4),
}
_MICRO_MANAGER = (54773648).to_bytes(4, "little")
_JPEG = (6, 7)
_READ_AHEAD = 1 << 24  # bytes of a large page's tiles or strips
_STATED_AXES: dict[str, Any] = {"T": "T", "Z": "Z", "C": "C", "S": "C"}


def read(file: BinaryIO, limits: Limits) -> Picture:
    # Without the OME and other readers, every page is a plain page of this one file.
    tiff = tifffile.TiffFile(file, is_ome=False, is_scanimage=False, is_lsm=False)
    every = [page.aspage() for page in itertools.islice(tiff.pages, limits.pages + 1)]
    limits.check_pages(len(every))
    if not every:
        raise ImageError("the TIFF is truncated: it has no pages")
    limits.check_page(Page(every[0].imagelength, every[0].imagewidth, 1, np.dtype(np.uint8)))
    _check_complete(tiff, every)
    dropped: list[str] = []
    stored, masks = _images_and_masks(every, dropped)
    description = tiff_tags.text_of(tiff_tags.read_tags(stored[0]), tiff_tags.DESCRIPTION)
    pages = [_describe(page, imagej.is_description(description), dropped) for page in stored]
    for page in pages:
        limits.check_page(page)
    dropped += _before_the_first_page(file, every[0])
    decoder = _Decoder(file, limits)
    for index, mask in masks.items():
        pages[index] = replace(pages[index], mask=functools.partial(decoder.mask, mask))

    count = len(pages)
    if len(every) == 1:
        count = _pages_behind_one_header(tiff, stored[0], description)
        limits.check_pages(count)
    first = pages[0].metadata.native["tiff"]
    bare = replace(
        pages[0].metadata, exif=None, native={"tiff": replace(first, description=b"", tags=())}
    )
    pages += [replace(pages[0], metadata=bare)] * (count - len(pages))

    def read_page(index: int) -> Array:
        header, plane = (stored[index], 0) if index < len(stored) else (stored[0], index)
        shown = functools.partial(_shown, header, pages[index])
        return pixelwise(shown, decoder.samples(header, plane))

    return Picture("tiff", pages, read_page, _series(pages), tuple(dropped))


def _images_and_masks(every: list[Any], dropped: list[str]) -> tuple[list[Any], dict[int, Any]]:
    """A mask belongs to the image before it. Neither it nor an overview is a page of a stack."""
    images, masks = every[:1], dict[int, Any]()
    is_listed = ome.is_description(every[0].description.encode())  # which counts every page
    for page in every[1:]:
        size, last = page.shaped[2:4], images[-1].shaped[2:4]
        if page.is_reduced and size != last and not (is_listed or images[0].is_reduced):
            dropped.append("the overviews")
        elif _is_mask(page) and size == last:
            masks[len(images) - 1] = page
        else:
            images.append(page)
    return images, masks


def _is_mask(page: Any) -> bool:
    """A film scanner marks its infrared page as a mask too, but that has shades."""
    return bool(page.photometric == PHOTOMETRIC.MASK or (page.is_mask and page.bitspersample == 1))


def _before_the_first_page(file: BinaryIO, first: Any) -> list[str]:
    """Some programs keep a block of their own there, to which no tag points."""
    header = 16 if first.parent.is_bigtiff else 8
    values = [tag.valueoffset for tag in first.tags.values()]
    start = min(first.offset, *values, *filter(None, first.dataoffsets))
    file.seek(header)
    block = file.read(min(max(start - header, 0), 1 << 12))
    if block.startswith(_MICRO_MANAGER):
        return ["Micro-Manager's index map, summary and display settings"]
    is_known = (
        block.startswith(b"GDAL_STRUCTURAL")
        or not block.strip(b"\0")
        or first.tags.get(34665)
        or first.subifds
    )
    return [] if is_known else ["a program's own block at the start of the TIFF"]


def _series(pages: list[Page]) -> list[Series]:
    """The axes that the description states, if they account for the pages."""
    storage: Storage = pages[0].metadata.native["tiff"]
    text, found = storage.description, []
    with contextlib.suppress(ValueError, SyntaxError, LookupError, TypeError, OverflowError):
        if imagej.is_description(text):
            across, down = storage.resolution["resolution"] if storage.resolution else [(1, 1)] * 2
            found = [imagej.series(text, (down[1] / down[0], across[1] / across[0]))]
        elif ome.is_description(text):
            found = ome.series(text, pages[0].shape[2], len(pages))
        elif text.startswith(b"{"):
            stated = json.loads(text)
            kinds = stated["axes"].partition("Y")[0]
            lengths = zip(kinds, stated["shape"], strict=False)
            axes = tuple(Axis(_STATED_AXES.get(k, "?"), int(n)) for k, n in lengths)
            unit = float(stated["unit"]) if isinstance(stated.get("unit"), float) else None
            found = [
                Series(
                    0,
                    axes,
                    voxel_size(*stated.get("voxel", ())),
                    unit,
                    tuple(stated.get("order", ())),
                )
            ]
    is_sound = all(axis.length > 0 for each in found for axis in each.axes)
    if (
        not is_sound
        or sum(each.count for each in found) != len(pages)
        or any(len(e.order) not in (0, e.count) for e in found)
    ):
        return []
    listed = sorted(page for each in found for page in each.pages().ravel().tolist())
    return found if listed == list(range(len(pages))) else []


class _Decoder:
    """Gives (height, width, samples) as stored. A large page is decoded onto the disk."""

    def __init__(self, file: BinaryIO, limits: Limits) -> None:
        self._file, self._folder, self._lock = file, limits.scratch, threading.Lock()
        self._spooled: Callable[[Any], Array] = functools.lru_cache(2)(self._spool)

    def mask(self, page: Any) -> Array:
        return pixelwise(lambda samples: samples[..., :1] != 0, self.samples(page))

    def samples(self, page: Any, plane: int = 0) -> Array:
        """`plane` counts pages that follow this one as bare pixels."""
        planes, _, height, width, samples = page.shaped
        is_large = page.nbytes > spool.LARGE_PAGE
        if plane or (is_large and page.is_contiguous and page.predictor == page.fillorder == 1):
            dtype = page.dtype.newbyteorder(page.parent.byteorder)
            starts = (
                page.dataoffsets[0] + page.nbytes * (plane * planes + np.arange(planes)) // planes
            )
            shape = (height, width, samples)
            parts = [
                spool.stored_pixels(self._file, self._lock, int(at), shape, dtype) for at in starts
            ]
            return pixelwise(lambda *each: np.concatenate(each, axis=2), *parts)
        if is_large or _has_gaps(page):
            return self._spooled(page)
        with self._lock:
            raw = page.asarray(maxworkers=1).reshape(page.shaped)
        return np.moveaxis(raw[:, 0], 0, -1).reshape(height, width, -1)

    def _spool(self, page: Any) -> Array:
        planes, _, height, width, samples = page.shaped
        disk = spool.Spool(self._folder, [((height, width, samples), page.dtype)] * planes)
        blank = tiff_tags.no_data_of(tiff_tags.read_tags(page), page.dtype, []) or 0
        blank = (
            blank
            if page.dtype.kind == "f" or np.can_cast(np.min_scalar_type(blank), page.dtype)
            else 0
        )
        segments = page.segments(maxworkers=1, buffersize=_READ_AHEAD, sort=not _has_gaps(page))
        for index, (part, (plane, _, top, left, _), shape) in enumerate(segments):
            checkpoint()
            if part is None:
                part = np.full(shape, blank, page.dtype)
            elif _is_lerc(page) and (valid := self._lerc_mask(page, index)) is not None:
                part = np.where(valid.reshape(1, *part.shape[1:3], -1), part, np.nan)
            disk.write(plane, top, left, part[0, : height - top, : width - left])
        return pixelwise(lambda *each: np.concatenate(each, axis=2), *map(disk.read, range(planes)))

    def _lerc_mask(self, page: Any, index: int) -> Array | None:
        """LERC stores NaN as a mask beside the values, which tifffile does not apply."""
        place = self._file.tell()
        self._file.seek(page.dataoffsets[index])
        data = self._file.read(page.databytecounts[index])
        self._file.seek(place)
        if not data.startswith((b"Lerc2", b"CntZ")):
            data = bytes(
                (imagecodecs.zlib_decode if data[0] == 0x78 else imagecodecs.zstd_decode)(data)
            )
        return imagecodecs.lerc_decode(data, masks=True)[1]


def _is_lerc(page: Any) -> bool:
    return bool(page.compression == tifffile.COMPRESSION.LERC and page.dtype.kind == "f")


def _has_gaps(page: Any) -> bool:
    return _is_lerc(page) or not all(page.databytecounts)


def _check_complete(tiff: tifffile.TiffFile, stored: list[Any]) -> None:
    """tifffile stops quietly where a chain of pages is cut, and fills missing strips with zeros."""
    layout, handle = tiff.tiff, tiff.filehandle
    for directory in map(
        tiff_tags.read_tags, {stored[0].offset: stored[0], stored[-1].offset: stored[-1]}.values()
    ):
        if directory.is_cut or directory.lost & tiff_tags.STRUCTURAL:
            raise ImageError("the TIFF is truncated")
    handle.seek(stored[-1].offset)
    tags = struct.unpack(layout.tagnoformat, handle.read(layout.tagnosize))[0]
    handle.seek(tags * layout.tagsize, 1)
    following = struct.unpack(layout.offsetformat, handle.read(layout.offsetsize))[0]
    ends = [a + n for p in stored for a, n in zip(p.dataoffsets, p.databytecounts, strict=True)]
    lacks_strips = any(len(page.dataoffsets) < math.prod(page.chunked) for page in stored)
    if following or lacks_strips or max(ends) > handle.size:
        raise ImageError("the TIFF is truncated")


def _pages_behind_one_header(tiff: tifffile.TiffFile, page: Any, description: bytes) -> int:
    """ImageJ's large stacks, and MetaMorph's, follow their first page with bare pixels."""
    if not page.is_contiguous or page.predictor != 1:
        return 1
    count = 1
    if imagej.is_description(description):
        count = int(imagej.number(description, "images", 1))
    elif tiff.is_shaped or tiff.is_stk:
        count = tiff.series[0].size // page.size
    if count > 1 and page.dataoffsets[0] + count * page.nbytes > tiff.filehandle.size:
        raise ImageError(f"the TIFF is truncated: it describes {count} pages")
    return max(count, 1)


def _check_readable(page: Any) -> None:
    photometric, bits = page.photometric, page.bitspersample
    if photometric not in _MODELS or (
        photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG
    ):
        raise ImageError(f"TIFF in {getattr(photometric, 'name', photometric)} colour is not read")
    if page.dtype is None or page.dtype.kind not in "biuf" or not isinstance(bits, int):
        raise ImageError(
            f"TIFF of {bits}-bit samples in sample format {page.sampleformat} is not read"
        )
    if page.imagedepth > 1:
        raise ImageError("volumetric TIFF is not read; save it as a stack of pages")


def _describe(page: Any, is_imagej: bool, dropped: list[str]) -> Page:
    _check_readable(page)
    photometric, samples, bits = page.photometric, page.samplesperpixel, page.bitspersample
    # To ImageJ, a palette or min-is-white only says how to show measurements.
    is_measured = is_imagej and samples == 1 and bits >= 8
    is_palette = photometric == PHOTOMETRIC.PALETTE and not is_measured
    model, least = _MODELS[PHOTOMETRIC.MINISBLACK if is_measured else photometric]
    if samples < least and not is_palette:
        raise ImageError(f"a {model} TIFF with {samples} samples is not read")
    kinds = list(page.extrasamples)
    extras = len(list(itertools.dropwhile(lambda kind: kind == EXTRASAMPLE.UNSPECIFIED, kinds)))
    if not kinds and model == "rgb" and samples == 4:
        extras = 1  # alpha that its writer did not declare
    dtype = np.dtype(np.uint8 if bits < 8 or is_palette else page.dtype).newbyteorder("=")
    if is_palette and not _has_eight_bit_palette(page):
        dtype = np.dtype(np.uint16)
    is_white = photometric == PHOTOMETRIC.MINISWHITE
    directory = tiff_tags.read_tags(page)
    description = tiff_tags.text_of(directory, tiff_tags.DESCRIPTION)
    if is_palette and (b'"shape"' in description or ome.is_description(description)):
        description = b""  # the results have three samples where it says one
    storage = Storage(
        directory.order,
        description,
        colour_map=page.colormap if is_measured else None,
        min_is_white=is_white,
        inverted=is_white and dtype.kind == "u" and not is_measured,
        planar=page.shaped[0] > 1,
        compressed=page.compression != 1,
        tiled=page.is_tiled,
        bigtiff=page.parent.is_bigtiff,
    )
    has_odd_bits = 8 < bits < 8 * dtype.itemsize and dtype.kind == "u" and not is_palette
    described = Page(
        page.imagelength,
        page.imagewidth,
        3 if is_palette else samples - extras,
        dtype,
        model,
        extras,
        premultiplied=EXTRASAMPLE.ASSOCALPHA in kinds,
        white=2**bits - 1 if has_odd_bits else None,
        bilevel=bits == 1,
        is_data=bool(page.is_mask) and bits > 1,
        metadata=tiff_tags.as_metadata(directory, storage, dropped),
    )
    no_data = tiff_tags.no_data_of(directory, dtype, dropped)
    if no_data is None:
        return described
    if is_palette or bits < 8:  # no value that is shown stands for the stored one
        dropped.append("the mark of the no-data value")
        return described
    top = (described.bounds or (0, 0))[1]
    return replace(described, no_data=top - no_data if storage.inverted else no_data)


def _has_eight_bit_palette(page: Any) -> bool:
    """A palette is stored in 16 bits. Most are 8 bits, times 1, 256 or 257."""
    low, high = page.colormap & 255, page.colormap >> 8
    return bool(not high.any() or ((low == 0) | (low == high)).all())


def _shown(stored: Any, page: Page, samples: Array) -> Array:
    if stored.photometric == PHOTOMETRIC.PALETTE and page.model == "rgb":
        palette = stored.colormap.T
        gain = np.iinfo(page.dtype).max // (2**stored.bitspersample - 1)
        if page.dtype == np.uint8 and palette.max() > 255:
            palette = palette >> 8
        extras = samples[..., 1:] * page.dtype.type(gain)
        return np.dstack([palette[samples[..., 0].astype(int)], extras]).astype(page.dtype)
    if stored.bitspersample < 8:
        gain = np.float32(255 / (2**stored.bitspersample - 1))
        samples = np.rint(samples * gain).astype(np.uint8)
    return page.inverted(samples) if page.metadata.native["tiff"].inverted else samples
