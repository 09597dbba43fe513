"""Run the estimate's network over an image's tiles: a first look, and then a second."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from texfilt.arrays import Array
from texfilt.kernels.network.layers import dense
from texfilt.noise import network
from texfilt.noise.cells import Range
from texfilt.noise.features import BRIGHTNESS, measure, normalised
from texfilt.noise.second_look import no_second_look, with_second_look
from texfilt.noise.tone import Tone

Weights = Mapping[str, Array]
_GROUP = 16  # tiles that the network reads at once, as in its training
_FIRST_GROUPS = 4  # a first look need not be exact
# On scenes that it never saw, the network is too sure. This slope and shift of its log odds (Platt
# 1999) make its claims come true, on simulations from the benchmarks' calibration sets.
_CALIBRATIONS = {"noisy": (0.6, -0.3)}
_NUMPY = network.Library(np, dense, lambda values: np.maximum(values, 0))


@dataclass(frozen=True)
class Look:
    """The mean of the network's answers for several groups of tiles."""

    levels: Array  # (channels, knots): logarithms of the deviation, on a range of 1
    cells: Array  # (channels, knots): how much of the image is at each
    spectra: Array  # (planes, rings)
    error: float  # that is to be expected in the level, as a share of it
    errors: Array  # (channels, knots): the same at each
    odds: dict[str, float]  # of each of network.FACTS, as logarithms

    def probability(self, fact: str) -> float:
        slope, shift = _CALIBRATIONS.get(fact, (1, 0))
        return float(special.expit(slope * self.odds[fact] + shift))

    def by_cell(self, features: Array) -> Array:
        """(tiles, cells): the level that this expects, as a mean of the channels."""
        near = network.nearness(features[..., BRIGHTNESS][..., : len(self.levels)], np)
        return np.einsum("tnck,ck->tn", near, self.levels.astype(np.float32)) / len(self.levels)


@dataclass(frozen=True)
class Viewer:
    """Turns tiles of one image, grey or RGB, into what the network sees."""

    tone: Tone
    extent: Range  # of the toned values
    weights: Weights

    @classmethod
    def of(cls, tiles: Array, weights: Weights) -> "Viewer":
        tone = Tone.of(tiles)
        return cls(tone, Range.of(tone.forward(tiles)), weights)

    def features(self, tiles: Array) -> Array:
        """(channels, tiles, 32, 32) to the features of a second look, which needs a first."""
        channels = normalised(self.tone.forward(tiles), self.extent)
        features = measure(channels, self.extent, self.tone.knee is not None)
        some = np.unique(_groups(len(features))[:_FIRST_GROUPS])
        first = self.look(no_second_look(features[some]))
        levels = first.by_cell(features)
        return with_second_look(features, channels, levels, first.spectra[0], first.odds["noisy"])

    def look(self, features: Array) -> Look:
        channels, groups = len(self.extent.low), features[_groups(len(features))]
        reading = network.read(groups, self.weights, _NUMPY)
        # A group counts at a knot as far as it has cells of that brightness, and is sure of itself.
        cells = network.nearness(groups[..., BRIGHTNESS][..., :channels], np).sum((1, 2)) + 0.01
        errors = np.exp(reading.doubts[:, :channels].astype(np.float64))
        trust = np.sqrt(cells) / errors**2
        return Look(
            np.average(reading.curves[:, :channels], axis=0, weights=trust),
            cells.sum(axis=0),
            np.exp(np.average(reading.spectra[:, :channels], 0, trust.sum(axis=(1, 2)))),
            float(np.average(errors, weights=trust)),
            np.average(errors, axis=0, weights=trust),
            dict(zip(network.FACTS, reading.odds.mean(axis=0).tolist(), strict=True)),
        )

    def local_levels(self, features: Array) -> tuple[Array, Array]:
        """(tiles, cells) twice: each cell's own level, and the error to expect in it."""
        channels, order = len(self.extent.low), _groups(len(features))
        groups = features[order]
        reading = network.read(groups, self.weights, _NUMPY, by_place=True)
        near = network.nearness(groups[..., BRIGHTNESS][..., :channels], np)
        curves = np.einsum("gtnck,gck->gtn", near, reading.curves[:, :channels]) / channels
        above, doubts = np.moveaxis(reading.places.reshape(*curves.shape, 2), 3, 0)
        levels, errors = np.empty((2, *features.shape[:2]))
        levels[order], errors[order] = curves + above, np.exp(doubts - 2)
        return levels, errors


@functools.lru_cache
def _groups(count: int) -> Array:
    """(groups, tiles): every tile, in an order that spreads each group over the image."""
    order = np.random.default_rng(0).permutation(count)
    return np.resize(order, (-(-count // _GROUP), min(count, _GROUP)))
