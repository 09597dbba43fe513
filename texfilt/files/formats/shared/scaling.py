"""Stored numbers that stand for others in FITS and NIfTI: value = slope * stored + intercept."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import IO

import numpy as np

from texfilt.arrays import Array, bands
from texfilt.files.codec import Writing
from texfilt.files.picture import Metadata, Page, Picture
from texfilt.threads import checkpoint


@dataclass(frozen=True)
class Scaling:
    stored: np.dtype  # with its byte order
    slope: float = 1
    intercept: float = 0
    blank: int | None = None  # the stored integer that marks no data

    @property
    def _flips_sign(self) -> bool:
        """An intercept of half the range only turns signed integers into unsigned, or back."""
        half = {"i": 1, "u": -1}.get(self.stored.kind, 0) * 2 ** (8 * self.stored.itemsize - 1)
        return self.slope == 1 and self.intercept == half != 0

    @property
    def is_scaled(self) -> bool:
        return (self.slope, self.intercept) != (1, 0) and not self._flips_sign

    @property
    def dtype(self) -> np.dtype:
        """Of the values."""
        if self._flips_sign:
            return np.dtype(f"{'u' if self.stored.kind == 'i' else 'i'}{self.stored.itemsize}")
        return np.dtype(np.float64) if self.is_scaled else self.stored.newbyteorder("=")

    def page(self, height: int, width: int, metadata: Metadata) -> Page:
        is_marked = self.blank is not None and not self.is_scaled  # else a blank is NaN
        no_data = (self.blank or 0) + int(self.intercept) if is_marked else None
        return Page(height, width, 1, self.dtype, no_data=no_data, metadata=metadata)

    def values(self, stored: Array) -> Array:
        if self._flips_sign:
            return _with_sign_flipped(stored, self.dtype)
        if not self.is_scaled:
            return stored
        values = stored * np.float64(self.slope) + self.intercept
        return values if self.blank is None else np.where(stored == self.blank, np.nan, values)

    def as_stored(self, values: Array) -> Array:
        if self._flips_sign:
            values = _with_sign_flipped(values, self.stored.newbyteorder("="))
        elif self.is_scaled:
            values = (values - self.intercept) / self.slope
            values = values if self.stored.kind == "f" else self._rounded(values)
        return values.astype(self.stored, copy=False)

    def _rounded(self, exact: Array) -> Array:
        limits = np.iinfo(self.stored)
        stored = np.clip(np.rint(exact), limits.min, limits.max)
        if self.blank is None:
            return stored
        stored[stored == self.blank] += 1 if self.blank < limits.max else -1
        return np.where(np.isnan(exact), self.blank, stored)

    def suits(self, page: Page, writing: Writing) -> bool:
        """Whether a result is stored as its input was. A signed layer would not fit the range."""
        is_other = self.is_scaled and (writing.rescaled or writing.retyped)
        return page.dtype == self.dtype and not is_other

    def as_read_back(self, picture: Picture) -> Picture:
        """With the values that a reader of the written file will get."""
        return Picture(
            picture.format,
            picture.pages,
            lambda index: self.values(self.as_stored(np.asarray(picture.read(index)))),
        )

    def write(self, file: IO[bytes], picture: Picture, pages: Iterable[int]) -> None:
        for pixels in map(picture.read, pages):
            checkpoint()
            for rows in bands(pixels):
                file.write(self.as_stored(pixels[rows]).tobytes())


def _with_sign_flipped(numbers: Array, dtype: np.dtype) -> Array:
    unsigned = np.dtype(f"u{dtype.itemsize}")
    return (numbers.astype(unsigned) ^ unsigned.type(1 << 8 * dtype.itemsize - 1)).view(dtype)
