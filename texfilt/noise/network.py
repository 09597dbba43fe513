"""The network that reads a noise model off the features of about sixteen tiles.

It describes each cell, weighs the cells by how well they show noise, and pools them: over all of
them for the spectrum, and at each knot of brightness for the curves. It is run twice, the second
time with what its first answer would remove. It is written once, for NumPy and for the PyTorch
that trains it.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from texfilt.noise.features import (
    BRIGHTNESS,
    CHANNEL_POWERS,
    KNOTS,
    ROUGHNESS,
    as_level,
    log_deviation,
)
from texfilt.noise.model import FREQUENCIES

HEADS = 4  # ways of weighing the cells
KNOT_VALUES = 13  # learned features that are pooled at each knot
# What it gives the odds of.
FACTS = ("noisy", "white", "constant", "by_place", "clipped_at_black", "rician")


class Library(NamedTuple):
    """NumPy or PyTorch, with its quickest way to multiply matrices and to cut at zero."""

    module: Any
    product: Callable[[Any, Any], Any]
    rectified: Callable[[Any], Any]


class Reading(NamedTuple):
    """For each group of tiles. Deviations are natural logarithms, on an image's range of 1."""

    curves: Any  # (groups, 3 channels, knots)
    doubts: Any  # like `curves`: the logarithm of the error that is to be expected there
    spectra: Any  # (groups, 3 planes, rings)
    odds: Any  # (groups, FACTS): log odds
    # (groups, cells, 2), if asked for: how far each cell's level is above the curves, and its doubt
    places: Any


def read(
    features: Any, weights: Mapping[str, Any], library: Library, by_place: bool = False
) -> Reading:
    """`features` is (groups, tiles, cells, features)."""
    xp, product, rectified = library

    def linear(name: str, x: Any) -> Any:
        return product(x, weights[name]) + weights[f"{name}_bias"]

    def layer(name: str, x: Any) -> Any:
        return rectified(linear(name, x))

    groups = len(features)
    cells = layer("cell1", layer("cell0", features))
    tiles = cells.mean(2)
    around = linear("tile", tiles) + linear("whole", tiles.mean(1))[:, None]
    cells = cells + rectified(linear("cell2", cells) + around[:, :, None])
    cells, features = (each.reshape(groups, -1, each.shape[3]) for each in (cells, features))

    scores = linear("attention", cells)
    attention = xp.exp(scores - xp.amax(scores, 1)[:, None])
    attention = attention / attention.sum(1)[:, None]
    heads = attention[..., :HEADS]
    pooled = [xp.einsum("gnh,gnf->ghf", heads, each) for each in (cells, features)]
    summary = [*(each.reshape(groups, -1) for each in pooled), cells.mean(1), features.mean(1)]
    whole = layer("summary0", xp.concatenate(summary, 1))
    whole = whole + linear("summary2", layer("summary1", whole))

    near = nearness(features[..., BRIGHTNESS], xp)
    shares = near * attention[..., HEADS:, None]
    shares = shares / (shares.sum(1)[:, None] + 1e-6)
    powers = features[..., CHANNEL_POWERS].reshape(groups, -1, 3, 3)
    values = linear("values", cells).reshape(groups, -1, 3, KNOT_VALUES)
    at_knots = xp.einsum("gnck,gncf->gckf", shares, xp.concatenate([values, powers], 3))
    context = linear("context", whole).reshape(groups, 3, -1)
    by_channel = [at_knots.reshape(groups, 3, -1), xp.log1p(near.sum(1)), context]
    curves = linear("curve2", layer("curve1", layer("curve0", xp.concatenate(by_channel, 2))))

    # The answer is a correction to a level in the cells that the first head likes: that of the
    # middle band, or under steep slopes that of the polynomials.
    middle_band, roughness = pooled[1][:, 0, CHANNEL_POWERS][:, 1::3], pooled[1][:, 0, ROUGHNESS]
    steepness = 0.5 + 0.5 * xp.tanh(linear("steepness", whole))
    level = log_deviation(middle_band + steepness * (roughness - middle_band))
    levels = (level + linear("level", whole))[..., None] + curves[..., : len(KNOTS)]

    def places() -> Any:
        expected = as_level(xp.einsum("gnck,gck->gnc", near, levels))
        own = xp.concatenate([powers, features[..., ROUGHNESS, None]], 3)
        excess = (own - expected[..., None]).reshape(groups, -1, 12)
        hidden = linear("place0", xp.concatenate([cells, 2 * excess], 2))
        in_tile = rectified(hidden).reshape(groups, tiles.shape[1], -1, hidden.shape[2])
        nearby = linear("place_tile", in_tile.mean(2)) + linear("place_whole", whole)[:, None]
        mixed = rectified(linear("place1", in_tile) + nearby[:, :, None])
        return linear("place2", mixed).reshape(groups, -1, 2)

    return Reading(
        levels,
        curves[..., len(KNOTS) :] - 2,
        linear("spectra", whole).reshape(groups, 3, len(FREQUENCIES)),
        linear("odds", whole),
        places() if by_place else None,
    )


def nearness(brightness: Any, xp: Any) -> Any:
    """Each knot's share of each value, along a new last axis, as in linear interpolation."""
    knots = KNOTS.tolist()
    before, after = (
        xp.asarray(each, dtype=xp.float32) for each in ([-1, *knots[:-1]], [*knots[1:], 2])
    )
    centre, position = xp.asarray(knots, dtype=xp.float32), brightness[..., None]
    rising, falling = (position - before) / (centre - before), (after - position) / (after - centre)
    return xp.minimum(rising, falling).clip(0)
