"""From a picture's values to a screen's, so that neither its darkest nor its brightest is lost."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from texfilt.arrays import Array, thinned
from texfilt.files.encoding import nominal_white
from texfilt.files.picture import Page
from texfilt.reports.values import measured

TEXTURE_GAIN = 3
RESIDUAL_RANGE = 6  # σ from black to white
_SAMPLED_SIDE = 128
_HEADROOM = 0.1  # of the screen's range at each end, for the few values beyond the usual ones
_TOO_DARK = 1 / 16  # of the range: where most of a picture is under this, its light is bent


@dataclass(frozen=True)
class Stretch:
    """Straight between its knots."""

    values: tuple[float, ...]
    shades: tuple[float, ...]  # from 0 to 1

    @classmethod
    def of(cls, pages: Iterable[tuple[Page, Array]]) -> "Stretch":
        """One for all these pages, which hold only colours."""
        samples, ends = [np.empty(0)], []
        for page, pixels in pages:
            if page.dtype == np.uint8:
                return cls((0, page.white or 255), (0, 1))
            values = measured(page, thinned(pixels, 8 * _SAMPLED_SIDE))
            if np.isfinite(values).any():
                ends += [np.nanmin(values), np.nanmax(values)]
                some = thinned(values, _SAMPLED_SIDE)
                samples.append(some[np.isfinite(some)])
        values = np.concatenate([*samples, ends])
        if not values.size or not np.ptp(values):
            return cls((values.sum() / max(values.size, 1) - 1, values.max(initial=0) + 1), (0, 1))
        least, low, middle, usual, high, most = np.quantile(values, (0, 0.001, 0.5, 0.75, 0.999, 1))
        white = page.white or nominal_white(values[None, None])
        if white and least >= 0 and most <= white and high - low > white / 2 and usual > white / 16:
            return cls((0, white), (0, 1))
        low, high = (low, high) if high > low else (least, most)
        shades = np.linspace(0, 1, 33)
        knots = low + (high - low) * shades
        if 0 < usual - low < _TOO_DARK * (high - low):
            knee = max(middle - low, (usual - low) / 4) / 2
            knots = low + knee * np.sinh(shades * np.arcsinh((high - low) / knee))
        below, above = (min(gap / (high - low), _HEADROOM) for gap in (low - least, most - high))
        shades = below + (1 - below - above) * shades
        return cls((least, *knots, most), (0, *shades, 1))

    def image(self, values: Array) -> Array:
        return np.interp(values, self.values, self.shades)

    def texture(self, restored: Array, texture: Array) -> Array:
        return 0.5 + TEXTURE_GAIN * (self.image(restored) - self.image(restored - texture))

    def residual(self, residual: Array, sigmas: Array | float) -> Array:
        """In units of the noise at each pixel, so that all of it looks alike if all is well."""
        faintest = (self.values[-1] - self.values[0]) / 255
        return 0.5 + residual / (RESIDUAL_RANGE * np.where(np.greater(sigmas, 0), sigmas, faintest))


def in_eight_bits(view: Array, is_cmyk: bool = False) -> Array:
    """Grey or RGB. Further channels are mixed into those, so that none is hidden."""
    view = np.clip(np.nan_to_num(view), 0, 1)
    if is_cmyk:
        view = (1 - view[..., :3]) * (1 - view[..., 3:])
    elif view.shape[2] == 2:  # magenta and green
        view = view[..., [0, 1, 0]]
    elif view.shape[2] > 3:
        hues = 2 * np.pi * (np.arange(view.shape[2])[:, None] / view.shape[2] - np.arange(3) / 3)
        tints = np.maximum(np.cos(hues), 0)
        view = np.einsum("yxc,ck->yxk", view, tints / tints.sum(axis=0))
    return np.rint(255 * view).astype(np.uint8)
