"""Which channels show the same things, and one model from channels that were read apart."""

from collections.abc import Sequence

import numpy as np

from texfilt.arrays import Array
from texfilt.noise.cells import halved
from texfilt.noise.model import FREQUENCIES, Noise
from texfilt.noise.places import PlaceMap
from texfilt.noise.stabilise import Stabiliser

Groups = tuple[tuple[int, ...], ...]
_RELATED = 0.4  # the correlation of two channels' detail; a photograph's is nearly 1
_BLOCK_FREQUENCY = 0.08  # cycles a pixel, of the detail in means of 4 by 4
_FAINT_DETAIL = 0.5  # of the noise's power in those means: less cannot be told from it


def related_groups(tiles: Array, noises: Sequence[Noise]) -> Groups | None:
    """None if all belong together. `noises` hold the channels in order."""
    curves = [(curve, noise) for noise in noises for curve in noise.curves]
    noisy = [channel for channel, (curve, _) in enumerate(curves) if curve.sigma]
    if len(noisy) < 2:
        return None
    details = []
    for channel in noisy:
        (curve, noise), means = curves[channel], halved(halved(tiles[channel]))
        gain = np.interp(_BLOCK_FREQUENCY, FREQUENCIES, noise.spectra[0]) if noise.spectra else 1
        stable = Stabiliser(curve, float(np.median(means))).forward(means) * (4 / gain)
        details.append(stable - stable.mean(axis=(1, 2), keepdims=True, dtype=np.float64))
    covariance = np.einsum("ityx,jtyx->ij", details, details) / details[0].size
    powers = np.diag(covariance) - 1
    if powers.max() < 1 / _FAINT_DETAIL:  # too little shows to tell them apart
        return None
    deviations = np.sqrt(np.maximum(powers, _FAINT_DETAIL))
    is_related = np.abs(covariance) > _RELATED * np.outer(deviations, deviations)
    is_linked = np.linalg.matrix_power(is_related | np.eye(len(noisy), dtype=bool), len(noisy))
    groups = tuple(dict.fromkeys(tuple(np.array(noisy)[row].tolist()) for row in is_linked))
    return groups if len(groups) > 1 else None


def joined(channels: Sequence[Noise], groups: Groups | None) -> Noise:
    """Their noise is taken to be independent. A group has one spectrum, and one share."""
    noisy = [index for index, each in enumerate(channels) if each.sigma]
    if not noisy:
        return Noise.unknown(len(channels), "none shows")
    spectra, shares, white = [], np.ones(len(channels)), (1.0,) * len(FREQUENCIES)
    for group in groups or [noisy]:
        logs = np.log([(channels[index].spectra or [white])[0] for index in group])
        spectra += [tuple(np.exp(logs.mean(axis=0)).tolist())] * len(group)
        shares[list(group)] = np.mean([channels[index].share for index in group])
    return Noise(
        tuple(each.curves[0] for each in channels),
        None if set(spectra) == {white} else tuple(spectra),
        share=float(shares.min()),
        probability=min(channels[index].probability for index in noisy),
        error=max(channels[index].error for index in noisy),
        by_place=_shared_map([channels[index].by_place for index in noisy]),
        groups=groups,
        channel_shares=tuple(shares.tolist()) if np.ptp(shares[noisy]) else None,
    )


def _shared_map(maps: Sequence[PlaceMap | None]) -> PlaceMap | None:
    """Their mean, if most channels have one."""
    found = [each for each in maps if each]
    if 2 * len(found) <= len(maps):
        return None
    alike = [each.gains for each in found if np.shape(each.gains) == np.shape(found[0].gains)]
    return PlaceMap.of(np.exp(np.log(alike).mean(axis=0)), found[0].size)
