"""Write a TIFF as its input was stored, and so that ImageJ opens what was ImageJ's."""

import json
import math
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, FILETYPE, PHOTOMETRIC

from texfilt.arrays import Array, bands, is_lazy, pixelwise
from texfilt.files.codec import Writing
from texfilt.files.formats.tiff import imagej, tags
from texfilt.files.formats.tiff.tags import Storage
from texfilt.files.picture import Page, Picture, plain
from texfilt.threads import checkpoint

_MODELS = {
    "grey": (PHOTOMETRIC.MINISBLACK, 1),
    "rgb": (PHOTOMETRIC.RGB, 3),
    "cmyk": (PHOTOMETRIC.SEPARATED, 4),
}
CLASSIC_BYTES = 3_900_000_000  # of pixels, beyond which 32-bit offsets may not reach
_DEFLATE = {"compression": "zlib", "compressionargs": {"level": 1}, "maxworkers": 1}
_TILE, _STRIP_ROWS = 256, 16  # of a large page


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    storages = [tags.storage_of(page, writing.dropped) for page in picture.pages]
    first, page = storages[0], picture.pages[0]
    is_huge = sum(math.prod(p.shape) * p.dtype.itemsize for p in picture.pages) > CLASSIC_BYTES
    are_alike = len({(each.shape, each.dtype) for each in picture.pages}) == 1
    is_imagej = imagej.is_description(first.description) and are_alike
    if "tiff" not in page.metadata.native and picture.series[1:] == [] and len(storages) > 1:
        storages[0] = replace(first, description=_stated_axes(picture))
    is_big = (is_huge or first.bigtiff) and not is_imagej
    with tifffile.TiffWriter(
        file, bigtiff=is_big, byteorder=first.order, ome=False, shaped=False
    ) as writer:
        if is_imagej:
            _write_for_imagej(writer, picture, first, writing, is_huge)
        else:
            for index, storage in enumerate(storages):
                _write_page(writer, picture, index, storage, writing)
    tags.append_exif(file, picture if not is_imagej else replace(picture, pages=[page]))


def _stated_axes(picture: Picture) -> bytes:
    """For a stack from another format, in the form that tifffile reads."""
    axes = [axis for axis in picture.series[0].axes if axis.length > 1]
    height, width, _ = picture.pages[0].shape
    letters = "".join(axis.kind for axis in axes).replace("?", "Q")
    shape = [*(axis.length for axis in axes), height, width]
    stated = {"shape": shape, "axes": f"{letters}YX", "voxel": picture.series[0].voxel}
    return json.dumps(
        stated | {"unit": picture.series[0].unit, "order": picture.series[0].order}
    ).encode()


def _write_for_imagej(
    writer: Any, picture: Picture, storage: Storage, writing: Writing, is_huge: bool
) -> None:
    """ImageJ reads no BigTIFF and misreads predicted stacks. Its own form is bare planes, one after
    another, and past 4 GB only the first has a header."""
    page, count = picture.pages[0], len(picture.pages)
    options = _colour_options(page, storage)
    options |= tags.write_options(picture, page, storage, writing, page.no_data)
    if storage.colour_map is not None and page.dtype == np.uint8:
        options |= {"photometric": PHOTOMETRIC.PALETTE, "colormap": storage.colour_map}
    elif storage.colour_map is not None:
        table = storage.colour_map.ravel()
        options["extratags"].append((tags.COLOUR_MAP, "H", table.size, table.tolist(), True))

    def planes(indices: range) -> Iterator[bytes]:
        for pixels in map(picture.read, indices):
            checkpoint()
            yield from (_bytes(pixels[rows], storage) for rows in bands(pixels))

    headed = 1 if is_huge else count
    shape = (headed, *page.shape[: 2 + (page.shape[2] > 1)])
    writer.write(planes(range(headed)), shape=shape, dtype=page.dtype, **options)
    writer.filehandle.seek(0, 2)
    for data in planes(range(headed, count)):
        writer.filehandle.write(data)


def _bytes(pixels: Array, storage: Storage) -> bytes:
    return pixels.astype(pixels.dtype.newbyteorder(storage.order), copy=False).tobytes()


def _colour_options(page: Page, storage: Storage) -> dict[str, Any]:
    photometric, named = _MODELS[page.model]
    if storage.min_is_white and (page.dtype.kind == "u" or not storage.inverted):
        photometric = PHOTOMETRIC.MINISWHITE
    if page.shape[2] == 1:
        return {"photometric": photometric}
    kinds = [EXTRASAMPLE.UNSPECIFIED] * (page.shape[2] - named)
    if page.extras:
        alpha = EXTRASAMPLE.ASSOCALPHA if page.premultiplied else EXTRASAMPLE.UNASSALPHA
        kinds[page.colours - named] = alpha
    return {"photometric": photometric, "planarconfig": "contig", "extrasamples": kinds}


def _write_page(
    writer: Any, picture: Picture, index: int, storage: Storage, writing: Writing
) -> None:
    page, pixels = picture.pages[index], picture.read(index)
    options, no_data = _colour_options(page, storage), page.no_data
    bits = (page.white or 0).bit_length()
    has_odd_bits = 8 < bits < 16 and page.white == 2**bits - 1 and page.dtype.kind == "u"
    if has_odd_bits or page.bilevel:
        pixels = np.asarray(pixels)
    is_bilevel = page.keeps_one_bit(pixels)
    if storage.inverted and options["photometric"] == PHOTOMETRIC.MINISWHITE:
        pixels = pixelwise(page.inverted, pixels)
        no_data = None if no_data is None else (page.bounds or (0, 0))[1] - no_data
    options |= tags.write_options(picture, page, storage, writing, no_data)
    is_stack = len(picture.pages) > 1
    if has_odd_bits:
        options["bitspersample"] = bits
    elif storage.compressed or is_stack:
        # ImageJ takes an uncompressed stack's pages to be adjacent, and misreads a predicted one.
        is_smooth = page.dtype.kind != "f" and page.dtype.itemsize < 8 and not is_bilevel
        options |= _DEFLATE | {"predictor": is_smooth and not is_stack}
    if is_lazy(pixels):
        _write_large(writer, pixels, storage, options)
    elif storage.planar and page.shape[2] > 1:
        writer.write(np.moveaxis(pixels, 2, 0), **options | {"planarconfig": "separate"})
    else:
        writer.write(plain(pixels) > 0 if is_bilevel else plain(pixels), **options)
    if page.mask:
        options = {"photometric": PHOTOMETRIC.MASK, "subfiletype": FILETYPE.MASK, **_DEFLATE}
        options |= {"software": False, "metadata": None}
        if is_lazy(mask := page.mask()):
            _write_large(writer, mask, replace(storage, tiled=True), options)
        else:
            writer.write(plain(mask), **options)


def _write_large(writer: Any, pixels: Array, storage: Storage, options: dict[str, Any]) -> None:
    height, width, samples = pixels.shape
    rows = _TILE if storage.tiled else _STRIP_ROWS

    def pieces() -> Iterator[Array | bytes]:
        for top in range(0, height, rows):
            checkpoint()
            band = pixels[top : top + rows]
            if storage.tiled:
                yield from (plain(band[:, x : x + _TILE]) for x in range(0, width, _TILE))
            else:
                data = _bytes(band, storage)
                yield zlib.compress(data, 1) if "compression" in options else data

    layout = (
        {"tile": (_TILE, _TILE)} if storage.tiled else {"rowsperstrip": rows, "predictor": None}
    )
    shape = pixels.shape[: 2 + (samples > 1)]
    writer.write(pieces(), shape=shape, dtype=pixels.dtype, **options | layout)
