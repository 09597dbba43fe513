"""Find an image's noise from a sample of its tiles. docs/noise.md gives the reasoning."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from texfilt.arrays import Array
from texfilt.learned import weights
from texfilt.noise import bias, clipping
from texfilt.noise.bend import with_bend
from texfilt.noise.channels import joined, related_groups
from texfilt.noise.curves import curve_of, trusted
from texfilt.noise.looks import Look, Viewer
from texfilt.noise.model import Noise
from texfilt.noise.places import PlaceMap, fit_levels
from texfilt.noise.sample import Sample

# Probabilities of noise. Up to the first, nothing is removed. Between the next two, only as much
# as does a clean picture no harm. Wiping texture is worse than leaving noise, so all of the
# noise goes only from the last.
_UNLIKELY, _POSSIBLE, _LIKELY, _CERTAIN = 0.08, 0.2, 0.75, 0.9
_FAINTEST = 4e-6  # of the range; the features are too coarse to show less
_HARMLESS_LEVEL = 1 / 140  # of the range; removing this leaves a clean picture above 42 dB
_OWN_GRAIN = (0.017, 0.022)  # of the range: about the most that a simulated clean photograph has
_ERRORS_ALLOWED = 6  # a level could be this many expected errors lower than it was read
_CLEARLY_UNEVEN = 1.25  # the ratio of levels across a map, under which it gains less than it risks

Denser = Callable[[], Sample]  # gives more tiles of the same image


def estimate_noise(
    sample: Sample, denser: Denser, dark_bias: str = "auto", is_unfinished: bool = False
) -> Noise:
    """A picture that still has its sensor's defects `is_unfinished`, so no grain is its own."""
    tiles, channels = sample.tiles, len(sample.tiles)
    if not tiles.size:
        return Noise.unknown(channels, "too few pixels")
    varies = np.ptp(tiles, axis=(2, 3)) > 0
    if not varies.any():
        return Noise.unknown(channels, "it is flat")
    if ((tiles == tiles.min()) | (tiles == tiles.max())).all():
        return Noise.unknown(channels, "it is only black and white")
    if channels in (1, 3) and varies.any(axis=1).all():
        noise = _read(sample.without_flat_tiles(), denser, dark_bias, is_unfinished)
        # A camera's noise, which its channels share, marks them as colours whatever they show.
        return replace(noise, groups=related_groups(tiles, [noise])) if noise.is_white else noise

    def alone(channel: int) -> Noise:
        own = sample.of_channel(channel)
        return estimate_noise(own, lambda: denser().of_channel(channel), dark_bias, is_unfinished)

    each = [alone(channel) for channel in range(channels)]
    return joined(each, related_groups(tiles, each))


def _read(sample: Sample, denser: Denser, dark_bias: str, is_unfinished: bool) -> Noise:
    """Of grey or of RGB."""
    viewer = Viewer.of(sample.tiles, weights.load("estimate"))
    look = viewer.look(viewer.features(sample.tiles))
    level = float(np.mean([_typical(*each) for each in zip(look.levels, look.cells, strict=True)]))
    is_white = look.probability("white") > 0.5
    is_noisy = max(look.probability("noisy"), is_white * _beyond_own_grain(level, look.error))
    is_noisy = max(is_noisy, is_white * is_unfinished) * (level > _FAINTEST)
    if is_noisy <= _UNLIKELY:
        return replace(Noise.unknown(len(sample.tiles), "none shows"), probability=is_noisy)

    is_free, sigma = dark_bias == "auto", level * viewer.extent.span
    if is_free:
        dark_bias = _likely_bias(look, sample.tiles, sigma)
    is_constant = (
        look.probability("constant") > 0.5
        or dark_bias == "rician"
        or clipping.fills_range(sample.tiles, sigma)
    )
    if is_constant and viewer.tone.knee is None:
        means = np.average(look.levels, axis=1, weights=look.cells, keepdims=True)
        look = replace(look, levels=np.broadcast_to(means, look.levels.shape))
    by_place = None
    if look.probability("by_place") > 0.5:
        look, by_place = _by_place(look, viewer, denser().without_flat_tiles())
    curves = [curve_of(look, viewer, each, is_constant) for each in range(len(sample.tiles))]
    noise = Noise(
        tuple(map(clipping.with_white_point, curves, sample.tiles)),
        None if is_white else tuple(map(tuple, look.spectra.tolist())),
        share=_share_to_remove(is_noisy, level, look.error),
        probability=is_noisy,
        error=look.error,
        by_place=by_place,
    )
    noise = bias.with_dark_bias(noise, dark_bias, sample.tiles)
    is_from_a_camera = len(curves) == 3 and not noise.is_white
    return with_bend(noise, sample.tiles) if is_free and is_from_a_camera else noise


def _typical(levels: Array, cells: Array) -> float:
    return float(np.sqrt(np.average(np.exp(2 * levels), weights=cells)))


def _beyond_own_grain(level: float, error: float) -> float:
    """From 0 to 1: how surely a level is more than the grain that a clean picture has.

    The network is slow to rule that grain out, even where it reads a level very exactly.
    """
    least = level * np.exp(-_ERRORS_ALLOWED * error)
    return float(np.interp(least, _OWN_GRAIN, (0, 1)))


def _share_to_remove(is_noisy: float, level: float, error: float) -> float:
    harmless = min(_HARMLESS_LEVEL / level, 1)
    belief = np.interp(
        is_noisy, (_UNLIKELY, _POSSIBLE, _LIKELY, _CERTAIN), (0, harmless, harmless, 1)
    )
    return float(belief * trusted(error))


def _likely_bias(look: Look, tiles: Array, sigma: float) -> str:
    """The network does not see where zero is, which magnitudes come close to and never pass."""
    is_magnitude = look.probability("rician") > _CERTAIN and 0 <= tiles.min() < sigma / 2
    if is_magnitude and bias.shows_signal(tiles):
        return "rician"
    is_clipped = look.probability("clipped_at_black") > _CERTAIN
    return "clipped" if is_clipped and clipping.is_piled(tiles, tiles.min()) else "none"


def _by_place(look: Look, viewer: Viewer, sample: Sample) -> tuple[Look, PlaceMap | None]:
    """A map whose root mean square is 1, and the look with the level that goes with it."""
    features = viewer.features(sample.tiles)
    levels, errors = viewer.local_levels(features)
    above, places = levels - look.by_cell(features), sample.cell_places().reshape(-1, 3)
    gains = np.exp(fit_levels(above.ravel(), errors.ravel(), places, sample.size))
    if np.quantile(gains, 0.98) < _CLEARLY_UNEVEN * np.quantile(gains, 0.02):
        return look, None
    typical = np.sqrt(np.mean(gains**2))
    return replace(look, levels=look.levels + np.log(typical)), PlaceMap.of(
        gains / typical, sample.size
    )
