"""The true noise of simulated shots, in the terms of `texfilt.noise.model`."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft

from texfilt.arrays import Array
from texfilt.noise.cells import Range, halved
from texfilt.noise.features import KNOTS
from texfilt.noise.model import RING_EDGES
from texfilt.noise.stabilise import opponent_basis
from texfilt.noise.tone import Tone
from training.simulator import Shots

_FAINTEST = 0.03  # of the typical deviation: fainter rings and knots need not be told apart


@dataclass(frozen=True)
class Truth:
    curves: Array  # (channels, knots): the deviation, in the shots' values
    blocks: Array  # (channels, knots): how many 4 by 4 blocks each was measured on
    spectra: Array  # (planes, rings): the deviation, once the channels are divided by their curves


def true_noise(shots: Shots, extent: Range, tone: Tone) -> Truth:
    """In toned values, and without what varies by place."""
    first, second = np.moveaxis(shots.values[1:], 3, 1)
    noise = (first - second) / 2**0.5 / (1 if shots.gains is None else shots.gains)
    light = np.clip((first + second) / 2, shots.black_point, shots.white_point)
    if tone.knee is not None:
        noise = noise * tone.slope(np.moveaxis(shots.values[0], 2, 0))
    brightness = halved(halved(tone.forward(light)))
    is_constant = shots.is_constant and tone.knee is None
    curves, blocks, sigmas = [], [], []
    for channel, variances in enumerate(halved(halved(noise**2))):
        low, high = extent.low[channel], extent.high[channel]
        position = ((brightness[channel] - low) / (high - low)).ravel()
        shares = np.array([np.interp(position, KNOTS, row) for row in np.eye(len(KNOTS))])
        counts, sigma = shares.sum(axis=1), float(np.sqrt(variances.mean())) + 1e-6 * extent.span
        is_seen = counts >= min(2, counts.max())
        curve = np.sqrt((shares @ variances.ravel())[is_seen] / counts[is_seen])
        least = 3 * _FAINTEST * sigma if tone.knee is None else 1e-6 * extent.span
        curve = np.exp(np.interp(KNOTS, KNOTS[is_seen], np.log(np.maximum(curve, least))))
        curve = np.full_like(curve, sigma) if is_constant else curve
        deviations = np.interp(position, KNOTS, curve).reshape(variances.shape)
        noise[channel] /= deviations.repeat(4, 0).repeat(4, 1)
        curves.append(curve)
        blocks.append(counts)
        sigmas.append(sigma)
    planes = np.einsum("ij,jyx->iyx", opponent_basis(sigmas), noise)
    powers = fft.dctn(planes, axes=(1, 2), norm="ortho") ** 2
    radius = np.hypot(*np.indices(planes.shape[1:])) / (2 * planes.shape[1])
    rings = [powers[:, (a < radius) & (radius <= b)].mean(axis=1) for a, b in pairwise(RING_EDGES)]
    spectra = np.maximum(np.sqrt(rings).T, _FAINTEST)
    if shots.is_white:
        spectra[:] = 1
    return Truth(np.array(curves), np.array(blocks), spectra)
