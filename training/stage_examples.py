"""Examples for the learned stage, with the pilots that `hybrid` will really give it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from texfilt.arrays import Array
from texfilt.learned import cues, stage
from texfilt.methods.hybrid.passes import Ridge, quick_pilot
from texfilt.noise.estimate import curve_through
from texfilt.noise.features import Range
from texfilt.noise.model import FREQUENCIES, Noise
from texfilt.noise.stabilise import opponent_basis
from texfilt.noise.whiten import Whitener
from training import patterns
from training.labels import true_noise
from training.patterns import log_uniform
from training.scenes import Scenes
from training.simulator import as_jpeg, simulate

SIDE = 160  # wider than a training crop, so that the groups have room to search
_WHITENED_SHARE = 0.2
_PHOTOGRAPH_SHARE, _COLOUR_PHOTOGRAPH_SHARE = 0.66, 0.88  # of scenes; the rest are generated
_TERRAIN_SHARE = 0.12  # of generated scenes: a network is apt to see texture in smooth relief
_TEXTURE_SHARE = 0.7  # of the other generated scenes
_SCANNED_SHARE = 0.4  # of the rest, which are text, shapes and the like
_GRAINY_SHARE, _JPEG_SHARE = 0.2, 0.12  # few real pictures are clean before the noise is added
_TYPICAL_ERROR = 0.065  # that the estimate expects in its level


@dataclass(frozen=True)
class Example:
    planes: Array  # (5, SIDE, SIDE): the four inputs, then the correction that is wanted
    conditions: stage.Conditions
    spectrum: Array  # that was divided out, at FREQUENCIES: an error counts in proportion to it


def _scene(rng: Generator, scenes: Scenes, colour: bool) -> Array:
    if rng.random() < (_COLOUR_PHOTOGRAPH_SHARE if colour else _PHOTOGRAPH_SHARE):
        return scenes.photograph(rng, SIDE, colour, tries=int(rng.integers(1, 5)))
    if rng.random() < _TERRAIN_SHARE:
        return scenes.pattern(rng, patterns.terrain, SIDE, colour)
    if rng.random() < _TEXTURE_SHARE:
        return scenes.any_pattern(rng, patterns.TEXTURES, SIDE, colour)
    drawn = scenes.any_pattern(rng, patterns.OTHERS, SIDE, colour)
    return _scanned(rng, drawn) if rng.random() < _SCANNED_SHARE else drawn


def _scanned(rng: Generator, scene: Array) -> Array:
    """Sharpened and compressed, or the network learns that nothing faint lies beside an edge."""
    blurred = ndimage.gaussian_filter(scene, (0.8, 0.8, 0))
    sharpened = scene + rng.uniform(0, 1.2) * (scene - blurred)
    return as_jpeg(rng, rng.normal(sharpened, rng.uniform(0, 4 / 255))[None])[0]


def _white_pair(rng: Generator, scenes: Scenes) -> tuple[Array, Array]:
    """Noisy and clean planes, in σ."""
    scene = _scene(rng, scenes, colour=rng.random() < 0.22)
    if rng.random() < _JPEG_SHARE:
        scene = as_jpeg(rng, scene[None] + rng.normal(0, rng.uniform(0, 3 / 255), scene.shape))[0]
    sigma = (log_uniform(rng, 9, 55) if rng.random() < 0.6 else log_uniform(rng, 1.2, 130)) / 255
    clean = np.einsum("ij,yxj->iyx", opponent_basis([1.0] * scene.shape[2]), scene - 0.5) / sigma
    if rng.random() < _GRAINY_SHARE:
        clean[0] += rng.uniform(0, 2.5 / 255 / sigma) * rng.standard_normal(clean[0].shape)
    return clean + rng.standard_normal(clean.shape, np.float32), clean


def _whitened_pair(rng: Generator, scenes: Scenes) -> tuple[Array, Array, Array]:
    """A camera's noise or grain, whitened by a model that is as far off as an estimate is."""
    shots = simulate(rng, scenes, SIDE, "camera" if rng.random() < 0.7 else "grain")
    clean, noisy = np.minimum(shots.values[:2], shots.white_point)
    extent = Range.of(np.moveaxis(noisy, 2, 0)[:, None])
    if extent.span < 0.01 or (shots.values[1] == shots.values[2]).mean() > 0.7:
        return _whitened_pair(rng, scenes)  # black, or burnt out
    truth, curves = true_noise(shots, extent), []
    for deviations, blocks, low, high in zip(
        truth.curves, truth.blocks, extent.low, extent.high, strict=True
    ):
        curves.append(curve_through(deviations, blocks, low, high))
    spectra = truth.spectra * np.exp(rng.normal(0, 0.12) + rng.normal(0, 0.08, truth.spectra.shape))
    noise = Noise(tuple(curves), tuple(map(tuple, spectra)), error=_TYPICAL_ERROR)
    whitener = Whitener(noise, noisy.mean(axis=(0, 1)).tolist())
    return whitener.forward(noisy), whitener.forward(clean), whitener.spectra


def make_examples(rng: Generator, scenes: Scenes, network: stage.Stage) -> list[Example]:
    """Two for each plane of one picture: before the ridge passes, and after them."""
    if whitened := rng.random() < _WHITENED_SHARE:
        noisy, clean, spectra = _whitened_pair(rng, scenes)
    else:
        noisy, clean = _white_pair(rng, scenes)
        spectra = np.ones((len(noisy), len(FREQUENCIES)))
    first = quick_pilot(noisy)
    ridge = Ridge(int(rng.integers(2, 4)), 32, 5, 32, 1.25, 0.57)
    second = ridge.refine(noisy, network.restore(noisy, first, False, whitened))
    examples = []
    for refined, pilot in ((False, first), (True, second)):
        details = [cues.detail(plane) for plane in pilot]
        for plane in range(len(pilot)):
            planes = np.zeros((5, SIDE, SIDE), np.float16)
            seen = cues.inputs(noisy[plane] - pilot[plane], details, plane)
            planes[: len(seen)], planes[4] = seen, clean[plane] - pilot[plane]
            conditions = stage.Conditions(refined, whitened, plane > 0)
            examples.append(Example(planes, conditions, spectra[plane]))
    return examples
