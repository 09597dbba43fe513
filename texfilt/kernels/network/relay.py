"""Run layers one behind the other down an image, a band of rows at a time.

Whole features would take over 100 bytes a pixel, and fresh memory is slow to touch. So each is held
in a ring of only those rows that some layer still needs. The result is that of whole layers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from texfilt import threads
from texfilt.kernels.simd import aligned_empty

_STRIP = 4  # rows: the convolution makes no fewer at once
_COARSEST = 4  # the largest scale of any features
_BAND_PIXELS = 1 << 14  # for each thread; with fewer, Python's share of the time would show
_FEWEST_BANDS = 4  # with no more than these, the rings would be as large as the whole


class Band(NamedTuple):
    """Some rows of an image. Row y of its features is at y modulo the rows that are held."""

    first: int
    stop: int
    height: int  # of the image

    def by_rows(self, function: Callable[[int, int], object]) -> None:
        """Call `function(first, stop)` over the rows, on threads."""
        start = self.first
        threads.in_runs(
            lambda first, stop: function(start + first, start + stop), self.stop - start
        )


@dataclass(frozen=True, eq=False)
class Features:
    """Stands for an array (rows, width, channels) until the relay runs."""

    channels: int
    scale: int = 1  # pixels of the finest features to one of these, along each side


class _Step(NamedTuple):
    layer: Callable[..., object]
    features: tuple[Features, ...]
    scale: int  # of the rows that it counts in
    lag: int  # how far it stays behind the first step, in the finest rows


class Relay:
    """For finest features of this size. Its sides are multiples of 16."""

    def __init__(self, height: int, width: int) -> None:
        self._height, self._width = height, width
        self._band = _rounded_up(_BAND_PIXELS * threads.share() // width + 1, _STRIP * _COARSEST)
        self._is_whole = height <= _FEWEST_BANDS * self._band
        self._steps: list[_Step] = []
        self._spares: dict[tuple[int, int], Features] = {}

    def spare(self, channels: int, scale: int = 1) -> Features:
        """Features that only the next step reads. Whole ones can then be used again."""
        features = Features(channels, scale)
        return self._spares.setdefault((channels, scale), features) if self._is_whole else features

    def add(self, layer: Callable[..., object], *features: Features, reaches: bool = False) -> None:
        """`layer(*arrays, band)` is to fill a band, counted in the coarsest of the features.

        One that `reaches` reads the rows above and below its band too.
        """
        scale = max(each.scale for each in features)
        lag = _rounded_up(self._steps[-1].lag if self._steps else 0, _STRIP * scale)
        self._steps.append(_Step(layer, features, scale, lag + reaches * _STRIP * scale))

    def run(self) -> None:
        rings = {
            each: aligned_empty(self._rows_held(each), self._width // each.scale, each.channels)
            for each in {each for step in self._steps for each in step.features}
        }
        end = self._height + self._steps[-1].lag
        band = end if self._is_whole else self._band
        for front in range(0, end, band):
            for layer, features, scale, lag in self._steps:
                first, stop = max(front - lag, 0), min(front + band - lag, self._height)
                if first < stop:
                    rows = Band(first // scale, stop // scale, self._height // scale)
                    layer(*(rings[each] for each in features), rows)

    def _rows_held(self, features: Features) -> int:
        lags = [step.lag for step in self._steps if features in step.features]
        needed = self._band + lags[-1] - lags[0] + _STRIP * features.scale
        return (self._height if self._is_whole else min(needed, self._height)) // features.scale


def _rounded_up(count: int, multiple: int) -> int:
    return count + -count % multiple
