"""What a picture's numbers mean: which are measurements, which is white, and how far they reach."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from texfilt.arrays import NO_DATA, Array, bands, thinned
from texfilt.files.encoding import nominal_white
from texfilt.files.picture import Page, Picture, upright

_SAMPLED_SIDE = 256


def measured(page: Page, colours: Array) -> Array:
    """As doubles, with NaN for whatever is no measurement."""
    values = colours.astype(np.float64)
    if colours.dtype.kind != "f" and page.no_data is None:
        return values
    return np.where((np.abs(values) < NO_DATA) & ~page.is_no_data(colours), values, np.nan)


def colours_shown(page: Page, pixels: Array) -> Array:
    return upright(pixels[..., : page.colours], page.metadata.orientation)


class Values:
    """Of all of a picture's pages, so that their order cannot matter. They are read if need be."""

    def __init__(self, picture: Picture) -> None:
        self.picture = replace(picture, read=functools.lru_cache(1)(picture.read))

    def _bands(self) -> Iterator[Array]:
        for page, pixels in self.picture:
            for rows in bands(pixels):
                values = measured(page, pixels[rows][..., : page.colours])
                if (valid := values[~np.isnan(values)]).size:
                    yield valid

    @functools.cached_property
    def _extent(self) -> tuple[float, float]:
        ends = [(float(each.min()), float(each.max())) for each in self._bands()] or [(0, 0)]
        return min(low for low, _ in ends), max(high for _, high in ends)

    @functools.cached_property
    def nominal_white(self) -> float | None:
        side = max(_SAMPLED_SIDE // math.isqrt(len(self.picture.pages)), 8)
        samples = [
            measured(page, thinned(pixels, side)[..., : page.colours]).ravel()
            for page, pixels in self.picture
        ]
        return nominal_white(np.concatenate(samples)[None, None])

    def variance(self) -> float:
        origin, count, total, squares = self._extent[0], 0, 0.0, 0.0
        for values in self._bands():
            count, total = count + values.size, total + float(np.sum(values - origin))
            squares += float(np.sum((values - origin) ** 2))
        return max(squares / count - (total / count) ** 2, 0) if count else 0

    @property
    def peak(self) -> float:
        """An integer type's range. For floats, their nominal white, or else their own range."""
        bounds = {page.bounds for page in self.picture.pages}
        if None not in bounds:
            return max(each[1] - each[0] for each in bounds if each)
        white, extent = self.nominal_white, self._extent[1] - self._extent[0]
        return white if white and extent > white / 4 else extent or 1

    def gain_to(self, other: "Values", index: int) -> float:
        """What brings a page's values to the other's, as from 8 bits to 16, or from 0 to 1."""
        page, theirs = self.picture.pages[index], other.picture.pages[index]
        if page.dtype == theirs.dtype and page.white == theirs.white:
            return 1
        own, wanted = self._white(page), other._white(theirs)
        if not (own and wanted):
            return 1
        if page.dtype == theirs.dtype and max(self._extent[1], other._extent[1]) <= min(
            own, wanted
        ):
            return 1  # 12 bits lie unscaled in 16
        return wanted / own

    def _white(self, page: Page) -> int | None:
        if page.dtype.kind == "f":
            return 1 if self.nominal_white == 1 else None
        is_picture = page.dtype in (np.uint8, np.uint16) and self._extent[1] > 2
        return page.bounds[1] if page.bounds and is_picture else None
