"""Noisy planes as the learned stage gets them, with the truth. Each stage has its own noise."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from texfilt.arrays import Array
from texfilt.kernels.local_mean import tent_mean
from texfilt.noise.model import FREQUENCIES
from texfilt.noise.stabilise import Stabiliser, opponent_basis
from texfilt.noise.whiten import Allowance, Whitener
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.steps import WHITENING, Facts, Way
from texfilt.pipeline.survey import Survey, survey
from training.patterns import log_uniform
from training.scenes import Scenes
from training.simulator import as_jpeg, by_camera, compressed, finished, side_to_take, simulate
from training.stage_scenes import SIDE, choose_scene, through_a_lens

_ESTIMATED_SHARE = 0.08  # of white noise; the rest has a known level, which is quick to make
_WHITE_KINDS = {"photon": 0.85, "speckle": 0.15}
_GRAIN_KINDS = {"added": 0.42, "photon": 0.3, "grain": 0.12, "camera": 0.12, "speckle": 0.04}
_GREY_SHARE = 0.7  # of those cameras' pictures; in colour, few are taken for grain
_GRAIN_ERRORS = (-0.12, 0.06)  # logarithms, on top of the estimate's own errors
_SAVED_AGAIN_SHARE, _EVERYDAY_QUALITIES = 0.5, (60, 95)  # of a camera's pictures
_CROPPED_SHARE = 0.2  # of those, so that their blocks do not start at the corner
_ADDED_SHARE = 0.15  # for the camera's stage: any other noise, once a JPEG has halved its chroma
_LEAST_SHARE = 0.5  # of the noise that the estimate would remove; under it, a stage matters little
# A real camera's noise is more often read too low than the simulator's is: most of all in chroma,
# and at high frequencies amid detail. The first two are logarithms, and the last is a power.
_LUMA_ERRORS, _CHROMA_ERRORS, _STEEPENING = (-0.3, 0.08), (-0.45, 0.05), (0, 0.45)
# White noise is misread by a few percent too, and a stage that never saw that takes any excess for
# texture. These are the share of pictures whose level is off, and the deviation of its logarithm.
_MISREAD_SHARE, _LEVEL_ERROR = 0.25, 0.05
_BIAS_SIDE = 65  # of the local mean that is left as it is, so that brightness is kept
_BIAS_BLUR = 1  # pixels; two shots tell their bias, but not its finest detail
_COLOUR_SHARE = 0.45  # of the pictures with white noise
_GRAINY_SHARE, _JPEG_SHARE = 0.2, 0.12  # few real pictures are clean before the noise is added

NoiseIn = Callable[[Stabiliser, int], Array]  # of a channel, in its stable values


@dataclass(frozen=True)
class Pair:
    """Planes as a method gets them, and as it should give them back."""

    noisy: Array
    clean: Array
    spectra: Array
    has_coarse_chroma: bool = False
    is_whitened: bool = False


def white_pair(rng: Generator, scenes: Scenes) -> Pair:
    return (_estimated_pair if rng.random() < _ESTIMATED_SHARE else _known_pair)(rng, scenes)


def _known_pair(rng: Generator, scenes: Scenes) -> Pair:
    scene = choose_scene(rng, scenes, colour=rng.random() < _COLOUR_SHARE)
    if rng.random() < _JPEG_SHARE:
        scene = as_jpeg(rng, scene[None] + rng.normal(0, rng.uniform(0, 3 / 255), scene.shape))[0]
    sigma = (log_uniform(rng, 9, 55) if rng.random() < 0.6 else log_uniform(rng, 1.2, 130)) / 255
    clean = np.einsum("ij,yxj->iyx", opponent_basis([1.0] * scene.shape[2]), scene - 0.5) / sigma
    if rng.random() < _GRAINY_SHARE:
        clean[0] += rng.uniform(0, 2.5 / 255 / sigma) * rng.standard_normal(clean[0].shape)
    level = np.exp(rng.normal(0, _LEVEL_ERROR)) if rng.random() < _MISREAD_SHARE else 1
    noisy = clean + level * rng.standard_normal(clean.shape, np.float32)
    return Pair(noisy.astype(np.float32), clean, np.ones((len(clean), len(FREQUENCIES))))


def _estimated_pair(rng: Generator, scenes: Scenes) -> Pair:
    """White noise that follows brightness, through the real estimate, errors and all."""
    kind = str(rng.choice(list(_WHITE_KINDS), p=list(_WHITE_KINDS.values())))
    clean, noisy = simulate(rng, scenes, SIDE, kind).stored()
    found = _surveyed(noisy)
    if not found or Whitener(found.noise).is_steep:
        return _estimated_pair(rng, scenes)
    return _whitened_pair(found, partial(_beyond_clean, noisy, clean), partial(_misread, rng))


def camera_pair(rng: Generator, scenes: Scenes) -> Pair:
    """Correlated noise that is known by its chroma for a camera's."""
    if is_added := rng.random() < _ADDED_SHARE:
        shots = _shots_with_added_noise(rng, scenes)
    else:
        subject = through_a_lens(rng, scenes, side_to_take(rng, SIDE, "camera"))
        taken = by_camera(rng, subject, with_opposite=True)
        shots = finished(rng, taken, subject, SIDE).values.clip(0, 1)
    if is_added or rng.random() < _SAVED_AGAIN_SHARE:
        shots[1] = _saved_again(rng, shots[1])
    found = _surveyed(shots[1])
    if not found or not _is_a_cameras(Whitener(found.noise)):
        return camera_pair(rng, scenes)
    return _whitened_pair(found, partial(_beyond_mean, shots), partial(_misread, rng))


def _shots_with_added_noise(rng: Generator, scenes: Scenes) -> Array:
    """A sharp scene; a noisy shot; and two more, with opposite noise."""
    scene = choose_scene(rng, scenes, colour=True)
    first, second = rng.normal(0, log_uniform(rng, 3, 30) / 255, (2, *scene.shape))
    return np.array([scene, scene + first, scene + second, scene - second], np.float32).clip(0, 1)


def grain_pair(rng: Generator, scenes: Scenes) -> Pair:
    """Correlated noise that is not known by its chroma for a camera's."""
    kind = str(rng.choice(list(_GRAIN_KINDS), p=list(_GRAIN_KINDS.values())))
    if kind == "added":
        clean = choose_scene(rng, scenes, colour=rng.random() < _COLOUR_SHARE)
        noisy = clean + _added_grain(rng, clean)
    else:
        clean, noisy = simulate(rng, scenes, SIDE, kind).stored()
    if kind == "camera" and rng.random() < _GREY_SHARE:
        clean, noisy = (each.mean(axis=2, keepdims=True) for each in (clean, noisy))
    found = _surveyed(noisy)
    if not found or not _is_grain(Whitener(found.noise)):
        return grain_pair(rng, scenes)
    factor = np.exp(rng.uniform(*_GRAIN_ERRORS))
    return _whitened_pair(
        found, partial(_beyond_clean, noisy, clean), lambda spectra, _: factor * spectra
    )


def _is_a_cameras(whitener: Whitener) -> bool:
    return whitener.is_steep and whitener.is_from_a_camera(slice(None))


def _is_grain(whitener: Whitener) -> bool:
    return whitener.is_steep and not whitener.is_from_a_camera(slice(None))


def _added_grain(rng: Generator, scene: Array) -> Array:
    """The simulator blurs a scene with its grain. A stage that saw only that wipes sharp ones."""
    width = log_uniform(rng, 0.45, 1.8)
    grain = ndimage.gaussian_filter(rng.standard_normal(scene.shape), (width, width, 0))
    grey = grain.mean(axis=2, keepdims=True)
    grain = grey + rng.choice([1, rng.random()]) * (grain - grey)
    grain *= (scene.clip(0) + 0.05) ** rng.choice([0, 0.5])
    return (log_uniform(rng, 3, 30) / 255 * grain / grain.std()).astype(np.float32)


def _surveyed(noisy: Array) -> Survey | None:
    """None unless the stage would get all of its channels as they are, and matter."""
    found = survey(noisy, Brief(mosaic="none", padding="none"))
    noise = found.noise
    is_plain = not noise.groups and found.layout.scale == 1 and 0 not in noise.channel_sigmas
    return found if is_plain and noise.share > _LEAST_SHARE else None


def _whitened_pair(found: Survey, noise_in: NoiseIn, misread: Allowance) -> Pair:
    whitener = Whitener(found.noise, allowance=misread)
    facts = Facts.of(found, whitener)
    part = found.part((slice(None), slice(None)))
    errors = [
        noise_in(stabiliser, channel) / facts.gains(part)
        for channel, stabiliser in facts.stabilisers.items()
    ]
    planes = Way(WHITENING, part, facts).part.values
    return Pair(
        planes,
        planes - whitener.forward(np.array(errors, np.float32)),
        np.broadcast_to(whitener.spectra, (len(planes), len(FREQUENCIES))),
        whitener.has_coarse_chroma(slice(None)),
        whitener.is_steep,
    )


def _saved_again(rng: Generator, noisy: Array) -> Array:
    """As an editor, a phone or a website saves a photograph: coarsely, with chroma at half size."""
    shift = rng.integers(16, size=2) * (rng.random() < _CROPPED_SHARE)
    return compressed(noisy[None], int(rng.integers(*_EVERYDAY_QUALITIES)), 2, shift)[0]


def _misread(rng: Generator, spectra: Array, _error: float) -> Array:
    spectra = spectra * (spectra / spectra.max(axis=1, keepdims=True)) ** rng.uniform(*_STEEPENING)
    spectra[1:] *= np.exp(rng.uniform(*_CHROMA_ERRORS))
    return spectra * np.exp(rng.uniform(*_LUMA_ERRORS))


def _beyond_mean(shots: Array, stabiliser: Stabiliser, channel: int) -> Array:
    """What a shot has over the mean of many, which two shots with opposite noise come close to.

    Clipping and a tone curve move that mean away from the clean picture. A network sees no
    brightness, so it could undo that only beside edges, and would draw haloes there.
    """
    clean, noisy, second, opposite = (stabiliser.forward(each[..., channel]) for each in shots)
    return noisy - clean - ndimage.gaussian_filter((second + opposite) / 2 - clean, _BIAS_BLUR)


def _beyond_clean(noisy: Array, clean: Array, stabiliser: Stabiliser, channel: int) -> Array:
    truth = _unbiased(stabiliser, noisy, clean[..., channel])
    error = stabiliser.forward(noisy[..., channel]) - truth
    return error - tent_mean(error, _BIAS_SIDE)


def _unbiased(stabiliser: Stabiliser, noisy: Array, clean: Array) -> Array:
    """The stable values that the way back turns into the clean ones."""
    low, high = stabiliser.forward(np.array([noisy.min(), max(noisy.max(), clean.max())]))
    stable, values = np.linspace(low - 5, high + 5, 4096), np.empty(4096)
    stabiliser.inverse(stable, values)
    return np.interp(clean, values, stable)
