"""PSNR, SNR, MAE and SSIM against a reference, a strip at a time.

SNR is 10 log10(var(reference) / MSE). SSIM is that of Wang et al. 2004: a Gaussian window of
deviation 1.5, averaged over channels, without the border that the window overhangs.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from texfilt.arrays import Array
from texfilt.errors import ImageError
from texfilt.files.picture import Page, Picture, upright
from texfilt.reports.values import Values, measured
from texfilt.threads import checkpoint

_RADIUS = 5
_ALPHA_STEP = 1.001 / 255  # alpha may be rounded to 8 bits
_STRIP_PIXELS = 1 << 19


def check_comparable(picture: Picture, reference: Picture, name: object) -> None:
    if len(picture.pages) != len(reference.pages):
        counts = f"{len(reference.pages)} pages, not {len(picture.pages)}"
        raise ImageError(f"its reference {name} has {counts}")
    for page, clean in zip(picture.pages, reference.pages, strict=True):
        colours = {page.colours, clean.colours}
        if _size(page) != _size(clean) or (len(colours) > 1 and colours != {1, 3}):
            shapes = [f"{'x'.join(map(str, _size(each)))}x{each.colours}" for each in (clean, page)]
            raise ImageError(f"its reference {name} has the size {shapes[0]}, not {shapes[1]}")


def _size(page: Page) -> tuple[int, int]:
    turned = page.metadata.orientation >= 5
    return (page.height, page.width) if turned else (page.width, page.height)


def score(
    image: Values, reference: Values, peak: float | None, gains: Sequence[float] = ()
) -> tuple[dict[str, float], list[float]]:
    """The metrics and their peak, and the gain that brought each page to the reference's values.

    `gains` overrides those. A pixel that either image lacks, or that the reference hides, is left
    out. Those that only the reference has are counted, and so are those whose alpha differs.
    """
    tally, peak = _Tally(), peak or reference.peak
    gains = gains or [image.gain_to(reference, i) for i in range(len(image.picture.pages))]
    for own, clean, gain in zip(image.picture, reference.picture, gains, strict=True):
        tally.add(_Shown(*own), _Shown(*clean), gain, peak)
    return tally.scores(peak), list(gains)


class _Shown:
    """A page, the right way up."""

    def __init__(self, page: Page, pixels: Array) -> None:
        self.page, self.pixels = page, upright(pixels, page.metadata.orientation)
        self._mask = upright(page.mask(), page.metadata.orientation) if page.mask else None

    def rows(self, rows: slice) -> tuple[Array, Array | float]:
        """Their colours, and their opacity from 0 to 1."""
        page, pixels = self.page, self.pixels[rows]
        colours = measured(page, pixels[..., : page.colours])
        if self._mask is not None:
            colours = np.where(self._mask[rows], colours, np.nan)
        opaque = page.bounds[1] if page.bounds else 1
        return colours, pixels[..., page.colours, None] / opaque if page.extras else 1.0


def decibels(power: float, error: float) -> float:
    if error <= 0:
        return math.inf
    return 10 * math.log10(power / error) if power > 0 else -math.inf


class _Tally:
    def __init__(self) -> None:
        self.count = self.windows = self.lost = self.alpha_changed = 0
        self.squared = self.absolute = self.similarity = self.sum = self.sum_of_squares = 0.0
        self.offset: float | None = None  # keeps the variance exact beside a large mean

    def add(self, image: _Shown, reference: _Shown, gain: float, peak: float) -> None:
        height, width, _ = image.pixels.shape
        top_border, side = (_RADIUS if length > 2 * _RADIUS else 0 for length in (height, width))
        rows = max(8 * _RADIUS, _STRIP_PIXELS // width)
        for top in range(0, height, rows):
            checkpoint()
            start, stop = max(top - _RADIUS, 0), min(top + rows + _RADIUS, height)
            (x, alpha), (y, clean_alpha) = (s.rows(slice(start, stop)) for s in (image, reference))
            core = slice(top - start, top + rows - start)
            is_wanted = ~np.isnan(y) & np.not_equal(clean_alpha, 0)
            valid = is_wanted & ~np.isnan(x)  # which also spreads grey over RGB
            self.lost += int(np.count_nonzero((is_wanted & ~valid)[core].any(axis=2)))
            if image.page.extras or reference.page.extras:
                is_same = np.isclose(alpha, clean_alpha, 0, _ALPHA_STEP / 2, equal_nan=True)
                self.alpha_changed += int(np.count_nonzero(~is_same[core]))
            if not valid.any():
                continue
            y = np.broadcast_to(y, valid.shape)
            level = float(y[valid].mean())  # taken out, or variances would drown beside it
            x, y = np.where(valid, x * gain - level, 0), np.where(valid, y - level, 0)
            self._add_errors(x[core][valid[core]], y[core][valid[core]], level)
            first, last = max(top, top_border), min(top + rows, height - top_border)
            inside = slice(first - start, max(first, last) - start), slice(side, width - side)
            similarity = _ssim_map(x, y, level, peak)[inside][valid[inside]]
            self.similarity += float(similarity.sum())
            self.windows += similarity.size

    def _add_errors(self, x: Array, y: Array, level: float) -> None:
        if y.size:
            self.offset = level if self.offset is None else self.offset
            error, centred = x - y, y + (level - self.offset)
            self.count += y.size
            self.squared += float(np.sum(error**2))
            self.absolute += float(np.sum(np.abs(error)))
            self.sum += float(centred.sum())
            self.sum_of_squares += float(np.sum(centred**2))

    def scores(self, peak: float) -> dict[str, float]:
        if not self.count:
            raise ImageError("it shares no valid pixel with its reference")
        error = self.squared / self.count
        variance = self.sum_of_squares / self.count - (self.sum / self.count) ** 2
        return {
            "psnr": decibels(peak**2, error),
            "snr": decibels(variance, error),
            "mae": self.absolute / self.count,
            "ssim": self.similarity / self.windows if self.windows else math.nan,
            "peak": float(peak),
            "lost_pixels": self.lost,
            "alpha_changed": self.alpha_changed,
        }


def _ssim_map(x: Array, y: Array, level: float, peak: float) -> Array:
    """Of two images from which `level` was taken."""

    def local(values: Array) -> Array:
        return np.asarray(ndimage.gaussian_filter(values, 1.5, radius=_RADIUS, axes=(0, 1)))

    mean_x, mean_y = local(x), local(y)
    covariance = local(x * y) - mean_x * mean_y
    variances = local(x * x + y * y) - mean_x**2 - mean_y**2
    mean_x, mean_y = mean_x + level, mean_y + level
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    c1, c2 = (0.01 * peak) ** 2, (0.03 * peak) ** 2
    return (2 * product + c1) * (2 * covariance + c2) / ((squares + c1) * (variances + c2))
