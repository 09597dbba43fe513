"""The array type that every layer passes around, and a few facts about it."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Window: TypeAlias = tuple[Any, ...]  # an index into rows and columns

# Beside a value this many deviations out, float32 has no digits left for the noise.
FARTHEST = 1e6
# Rasters mark missing pixels with a value near the largest float.
NO_DATA = 1e30


def float_type(dtype: np.dtype) -> np.dtype:
    """The smallest float that holds every value of a dtype."""
    return np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)


def join(parts: list[Array], axis: int) -> Array:
    """Concatenate, without copying a lone part."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)


class LazyArray:
    """An image too large for memory, which stands in for an array and is read as it is indexed.

    Indexing rows and columns gives an array. `image[..., channels]` gives another lazy one.
    """

    def __init__(
        self, shape: tuple[int, ...], dtype: np.dtype, fetch: Callable[[Window], Array]
    ) -> None:
        self.shape, self.dtype, self._fetch = shape, dtype, fetch

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self[:], dtype)

    def __getitem__(self, key: Any) -> Array:
        key = key if isinstance(key, tuple) else (key, slice(None))
        if key[0] is Ellipsis:
            return pixelwise(lambda part: part[key], cast(Array, self))
        return self._fetch(key[:2])[(..., *key[2:])]


def pixelwise(function: Callable[..., Array], *images: Array) -> Array:
    """Apply a function that treats each pixel by itself. It is put off if an image is lazy."""
    if not any(map(is_lazy, images)):
        return function(*images)

    def fetch(window: Window) -> Array:
        return function(*(image[window] for image in images))

    corner = fetch((slice(1), slice(1)))
    return cast(Array, LazyArray(images[0].shape[:2] + corner.shape[2:], corner.dtype, fetch))


def strided(image: Array, rows: range, columns: range) -> Array:
    """Some evenly spaced rows and columns. Those of a lazy image are lazy too."""

    def fetch(window: Window) -> Array:
        if not all(isinstance(each, slice) for each in window):
            pairs = zip((rows, columns), window, strict=True)
            return image[np.ix_(*(np.array(own)[wanted].ravel() for own, wanted in pairs))]
        chosen = rows[cast(slice, window[0])], columns[cast(slice, window[1])]
        return image[tuple(slice(each.start, each.stop, each.step) for each in chosen)]

    if not is_lazy(image):
        return fetch((slice(None), slice(None)))
    return cast(Array, LazyArray((len(rows), len(columns), *image.shape[2:]), image.dtype, fetch))


def is_lazy(image: object) -> bool:
    return isinstance(image, LazyArray)


def bands(image: Array, pixels: int = 1 << 20) -> Iterator[slice]:
    """Runs of rows with about this many pixels each."""
    rows = max(1, pixels // image.shape[1])
    return (slice(top, top + rows) for top in range(0, len(image), rows))


def thinned(image: Array, side: int) -> Array:
    """Evenly spread pixels, at most `side` each way."""
    return image[:: 1 + len(image) // side, :: 1 + image.shape[1] // side]
