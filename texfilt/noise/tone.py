"""Bring a picture whose light spans many decades into the range of an ordinary one.

In linear light, a room beside its lamp is all black, and its noise could not be read.
"""

from dataclasses import dataclass

import numpy as np

from texfilt.arrays import Array
from texfilt.noise.cells import Range, halved

_BINS = 32  # of the histogram that says how evenly a picture fills its range
_CLEAR_GAIN = 0.7  # in its entropy: the picture must fill twice as many bins
_KNEES = np.geomspace(1 / 30, 1e-7, 12)  # of the range
_STRAIGHT = 10  # deviations of the darkest noise, over which the map must not bend


@dataclass(frozen=True)
class Tone:
    """asinh((value - origin) / knee), for each channel. With no knee, values are left alone."""

    origin: Array
    knee: float | None = None

    @classmethod
    def of(cls, tiles: Array) -> "Tone":
        """The one that spreads these (channels, tiles, 32, 32) most evenly."""
        extent = Range.of(tiles)
        means = halved(halved(tiles))
        top = float(np.max(extent.high - extent.low))
        above = (means - extent.low[:, None, None, None]).clip(0, top) / top
        plain = _entropy(above)
        if plain > np.log(_BINS) - _CLEAR_GAIN:
            return cls(extent.low)
        least = _STRAIGHT * _darkest_deviation(tiles, means) / top
        knees = np.unique(np.maximum(_KNEES, least)) if least <= _KNEES[0] else np.empty(0)
        gains = [_entropy(np.arcsinh(above / k) / np.arcsinh(1 / k)) - plain for k in knees]
        if max(gains, default=0) < _CLEAR_GAIN:
            return cls(extent.low)
        return cls(extent.low, top * float(knees[np.argmax(gains)]))

    def of_channel(self, channel: int) -> "Tone":
        return Tone(self.origin[channel : channel + 1], self.knee)

    def forward(self, values: Array) -> Array:
        """The channels are the first axis, here and below."""
        if self.knee is None:
            return values
        return np.arcsinh(self._relative(values)).astype(np.float32)

    def inverse(self, toned: Array) -> Array:
        return toned if self.knee is None else (self.origin + self.knee * np.sinh(toned).T).T

    def slope(self, values: Array) -> Array:
        if self.knee is None:
            return np.ones_like(values)
        return 1 / (self.knee * np.hypot(1, self._relative(values)))

    def _relative(self, values: Array) -> Array:
        return (values.T - self.origin).T / self.knee


def _entropy(positions: Array) -> float:
    counts = np.bincount((positions * (_BINS - 1) + 0.5).astype(np.intp).ravel())
    shares = counts[counts > 0] / positions.size
    return float(-np.sum(shares * np.log(shares)))


def _darkest_deviation(tiles: Array, means: Array) -> float:
    """Within blocks of 4 by 4, over the darkest quarter of the squares of 16 by 16."""
    detail = np.abs(tiles - means.repeat(4, -1).repeat(4, -2)).astype(np.float64)
    powers = halved(halved(halved(halved(detail**2))))
    brightness = halved(halved(means))
    return float(np.sqrt(np.median(powers[brightness <= np.quantile(brightness, 0.25)])))
