"""The statistics that headers hold, measured afresh on what is written."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from texfilt.arrays import bands
from texfilt.files.picture import Picture


@dataclass(frozen=True)
class Statistics:
    low: float = 0
    high: float = 0
    mean: float = 0
    deviation: float = 0


def measure(picture: Picture, pages: Iterable[int] | None = None) -> Statistics:
    """Over the values that are finite and are not the no-data value."""
    count, mean, squares, low, high = 0, 0.0, 0.0, math.inf, -math.inf
    for index in range(len(picture.pages)) if pages is None else pages:
        pixels, page = picture.read(index), picture.pages[index]
        for rows in bands(pixels):
            values = pixels[rows]
            values = values[np.isfinite(values) & ~page.is_no_data(values)].astype(np.float64)
            if values.size:  # pooled so that a large offset costs no digits
                gap, count = values.mean() - mean, count + values.size
                mean += gap * values.size / count
                squares += values.size * (values.var() + gap**2 * (1 - values.size / count))
                low, high = min(low, values.min()), max(high, values.max())
    return Statistics(low, high, mean, math.sqrt(squares / count)) if count else Statistics()
