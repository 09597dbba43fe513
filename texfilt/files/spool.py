"""Pages that wait on disk, so that neither a layer nor a large page takes memory."""

import itertools
import math
import tempfile
import threading
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from texfilt.arrays import Array, LazyArray, Window
from texfilt.errors import ImageError

LARGE_PAGE = 1 << 26  # bytes, from which a page is handled a window at a time
_IN_MEMORY = 1 << 24


def stored_pixels(
    file: IO[bytes], lock: threading.Lock, start: int, shape: tuple[int, ...], dtype: np.dtype
) -> Array:
    """(height, width, samples) that lie bare in a file. They are lazy if there are many."""
    height, width, samples = shape
    pixel = samples * dtype.itemsize

    def fill(target: Array, offset: int) -> None:
        file.seek(start + offset * pixel)
        if cast(Any, file).readinto(target.reshape(-1).view(np.uint8)) < target.nbytes:
            raise ImageError("the file is truncated")

    def fetch(window: Window) -> Array:
        rows, columns = np.arange(height)[window[0]].ravel(), np.arange(width)[window[1]].ravel()
        part = np.empty((len(rows), len(columns), samples), dtype)
        with lock:
            is_band = len(columns) == width and (np.diff(columns) == 1).all()
            if is_band and len(rows) and (np.diff(rows) == 1).all():
                fill(part, int(rows[0]) * width)
            elif part.size:
                left = int(columns.min())
                line = np.empty((columns.max() + 1 - left, samples), dtype)
                wanted = slice(None) if (np.diff(columns) == 1).all() else columns - left
                for index, row in enumerate(rows.tolist()):
                    fill(line, row * width + left)
                    part[index] = line[wanted]
        return part.astype(dtype.newbyteorder("="), copy=False)

    pixels = cast(Array, LazyArray(shape, dtype.newbyteorder("="), fetch))
    return pixels if math.prod(shape) * dtype.itemsize > LARGE_PAGE else pixels[:]


class Spool:
    """Pages of known shapes and types, which are written in any order, a window at a time."""

    def __init__(
        self, folder: Path | None, pages: Sequence[tuple[tuple[int, ...], np.dtype]]
    ) -> None:
        self._pages, self._lock = pages, threading.Lock()
        sizes = (math.prod(shape) * dtype.itemsize for shape, dtype in pages)
        self._starts = [0, *itertools.accumulate(sizes)]
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=str(folder) if folder else None)  # noqa: SIM115
        if self._starts[-1] > _IN_MEMORY:
            self._file.rollover()
        weakref.finalize(
            self._lock, self._file.close
        )  # lazy pages hold the lock, and may outlive this

    def __enter__(self) -> "Spool":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def write(self, index: int, top: int, left: int, samples: Array) -> None:
        (_, width, count), dtype = self._pages[index]
        samples = np.ascontiguousarray(samples, dtype)
        runs = [samples] if samples.shape[1] == width else samples
        with self._lock:
            for row, run in enumerate(runs, top):
                self._file.seek(self._starts[index] + (row * width + left) * count * dtype.itemsize)
                self._file.write(run.reshape(-1).view(np.uint8).data)

    def read(self, index: int) -> Array:
        return stored_pixels(self._file, self._lock, self._starts[index], *self._pages[index])
