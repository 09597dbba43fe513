"""OME-Zarr 0.4 and 0.5. A store is read and written a block of chunks at a time."""

import bisect
import itertools
import math
import os
import shutil
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from texfilt.arrays import Array, float_type
from texfilt.errors import Unsupported
from texfilt.files.axes import METRES, Axis, Kind, Series, voxel_size
from texfilt.files.codec import Writing
from texfilt.files.formats.zarr import store
from texfilt.files.formats.zarr.store import Pyramid
from texfilt.files.limits import Limits
from texfilt.files.picture import Metadata, Page, Picture
from texfilt.files.spool import Spool
from texfilt.threads import checkpoint

_BLOCK_BYTES = 1 << 25  # unless one chunk is larger
_KINDS: dict[str, Kind] = {"time": "T", "channel": "C", "space": "Z", "t": "T", "c": "C", "z": "Z"}

Block = tuple[slice, ...]


def _open(path: Path, mode: Any = "r") -> Any:
    store.check_codecs(path)
    return zarr.open_array(zarr.storage.LocalStore(path, read_only=mode == "r"), mode=mode)


def read_folder(root: Path, limits: Limits) -> Picture:
    pyramids, pages, series, arrays = store.pyramids(root), list[Page](), [], []
    metadata = Metadata(
        native={"zarr": (root, pyramids)}, native_names=("the Zarr store's metadata and labels",)
    )
    for pyramid in pyramids:
        arrays.append(array := _open(root / pyramid.levels[0]))
        names = [each.get("name", "").lower() for each in pyramid.axes[-2:]]
        if array.dtype.kind not in "iuf" or array.ndim < 2 or _KINDS.keys() & set(names) - {"z"}:
            raise Unsupported("a Zarr image must hold real numbers, and end in two axes of space")
        page = Page(
            array.shape[-2], array.shape[-1], 1, array.dtype.newbyteorder("="), metadata=metadata
        )
        series.append(_series(pyramid, array.shape, len(pages)))
        limits.check_page(page)
        limits.check_pages(len(pages) + series[-1].count)
        pages += [page] * series[-1].count
    return Picture("zarr", pages, _Planes(arrays, series, pages, limits).read, series)


def _series(pyramid: Pyramid, shape: tuple[int, ...], first: int) -> Series:
    stated: list[dict[str, Any]] = ([{}] * len(shape) + pyramid.axes)[-len(shape) :]
    kinds = [_KINDS.get(each.get("type") or each.get("name", ""), "?") for each in stated[:-2]]
    axes = tuple(map(Axis, kinds, shape)) or (Axis("?", 1),)
    if "Z" not in kinds or len(pyramid.scales[0]) != len(shape):
        return Series(first, axes)
    space = [kinds.index("Z"), -2, -1]
    units = [METRES.get(stated[at].get("unit", "")) for at in space]
    factors = [unit / units[-1] if unit and units[-1] else 1 for unit in units]
    sizes = (pyramid.scales[0][at] * factor for at, factor in zip(space, factors, strict=True))
    return Series(first, axes, voxel_size(*sizes), units[-1])


def _blocks(array: Any, steps: tuple[int, ...], within: Block = ()) -> Iterator[Block]:
    """Whole chunks of `steps`, joined along the last two axes as far as memory allows."""
    sides = list(steps)
    for axis in (-1, -2):
        room = max(_BLOCK_BYTES // (math.prod(sides) * array.dtype.itemsize), 1)
        sides[axis] *= min(room, math.ceil(array.shape[axis] / sides[axis]))
    runs = [
        [slice(at, min(at + side, length)) for at in range(0, length, side)]
        for length, side in zip(array.shape, sides, strict=True)
    ]
    for block in itertools.product(*([each] for each in within), *runs[len(within) :]):
        checkpoint()
        yield block


def _pages_in(array: Any, block: Block) -> list[int]:
    return (
        np.arange(math.prod(array.shape[:-2]))
        .reshape(array.shape[:-2])[block[:-2]]
        .ravel()
        .tolist()
    )


class _Planes:
    """A chunk holds parts of many planes. It is decoded once, and they wait on the disk."""

    def __init__(
        self, arrays: list[Any], series: list[Series], pages: list[Page], limits: Limits
    ) -> None:
        self._arrays, self._firsts = arrays, [each.first for each in series]
        self._spool = Spool(limits.scratch, [(page.shape, page.dtype) for page in pages])
        self._unpacked, self._lock = set[int](), threading.Lock()

    def read(self, index: int) -> Array:
        with self._lock:
            if index not in self._unpacked:
                self._unpack(index)
        return self._spool.read(index)

    def _unpack(self, index: int) -> None:
        number = bisect.bisect(self._firsts, index) - 1
        array, first = self._arrays[number], self._firsts[number]
        place = zip(np.unravel_index(index - first, array.shape[:-2]), array.chunks, strict=False)
        slab = tuple(
            slice(int(at) // step * step, (int(at) // step + 1) * step) for at, step in place
        )
        for block in _blocks(array, array.chunks, slab):
            values, pages = array[block], [first + each for each in _pages_in(array, block)]
            for page, plane in zip(pages, values.reshape(-1, *values.shape[-2:], 1), strict=True):
                self._spool.write(page, block[-2].start, block[-1].start, plane)
        self._unpacked.update(pages)


def write_folder(target: Path, picture: Picture, _writing: Writing) -> None:
    root, pyramids = picture.pages[0].metadata.native["zarr"]
    _copy_all_but_pixels(root, target, {level for each in pyramids for level in each.levels})
    for pyramid, series in zip(pyramids, picture.series, strict=True):
        dtype, finer = picture.pages[series.first].dtype, None
        for number, level in enumerate(pyramid.levels):
            if _open(target / level).dtype.newbyteorder("=") != dtype:
                store.retype(target / level, dtype)
                store.drop_summaries(target)
            array = _open(target / level, "r+")
            for block in _blocks(array, array.shards or array.chunks):
                if finer is None:
                    planes = [
                        picture.read(series.first + at)[block[-2:]].copy()
                        for at in _pages_in(array, block)
                    ]
                    array[block] = np.reshape(planes, [each.stop - each.start for each in block])
                else:
                    array[block] = _shrunk(finer, block, _factors(pyramid, number, finer, array))
            finer = array


def _copy_all_but_pixels(root: Path, target: Path, arrays: set[Path]) -> None:
    """Not their modes, since a read-only store's result must still be written and replaced."""
    for top, folders, files in os.walk(root):
        place = Path(top).relative_to(root)
        (target / place).mkdir()
        if place in arrays:
            folders[:], files = [], [name for name in files if name in store.METADATA]
        for name in files:
            shutil.copyfile(root / place / name, target / place / name)


def _factors(pyramid: Pyramid, level: int, finer: Any, coarser: Any) -> list[float]:
    """A level may round its size either way, so a whole number that nearly fits is the factor."""
    factors = []
    for axis, (long, short) in enumerate(zip(finer.shape, coarser.shape, strict=True)):
        before, after = pyramid.scales[level - 1 : level + 1]
        stated = after[axis] / before[axis] if before and after and before[axis] else 0
        fitting = (
            k for k in (round(stated), round(long / short)) if k and abs(long / k - short) < 1
        )
        factors.append(next(fitting, long / short))
    return factors


def _shrunk(finer: Any, block: Block, factors: list[float]) -> Array:
    """The means of the finer level's pixels."""
    edges = [
        np.minimum((np.arange(span.start, span.stop + 1) * factor).astype(int), length)
        for span, factor, length in zip(block, factors, finer.shape, strict=True)
    ]
    values = finer[tuple(slice(int(each[0]), int(each[-1])) for each in edges)]
    for axis, own in reversed(list(enumerate(edges))):
        if factors[axis] != 1:
            counts = np.maximum(np.diff(own), 1).reshape(-1, *[1] * (len(edges) - axis - 1))
            sums = np.add.reduceat(values, own[:-1] - own[0], axis, float_type(finer.dtype))
            values = sums / counts.astype(sums.dtype)
    return values if finer.dtype.kind == "f" else np.rint(values).astype(finer.dtype)
