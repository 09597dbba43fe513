"""Examples for the learned stage, with the pilots that `hybrid` will really give it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from texfilt.arrays import Array
from texfilt.kernels.local_mean import tent_mean
from texfilt.kernels.resizing import halved
from texfilt.learned import cues
from texfilt.learned.stage import DEEP, Conditions, Stage, shipped, turned
from texfilt.methods.hybrid.passes import WHITE_PILOT_VARIANCE, Plan, Ridge, in_view
from texfilt.noise.model import FREQUENCIES
from texfilt.noise.stabilise import Stabiliser, opponent_basis
from texfilt.noise.whiten import Allowance, Whitener
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.steps import WHITENING, Facts, Way
from texfilt.pipeline.survey import Survey, survey
from training import patterns
from training.patterns import log_uniform
from training.scenes import Scenes
from training.simulator import as_jpeg, compressed, simulate
from training.specimens import cells

SIDE = 192  # twice a training crop, for chroma at half size, and so that groups have room to search
# Shares of the pictures. The rest have white noise whose level is known, which is quick to make.
_ESTIMATED_OF_WHITE, _ESTIMATED_OF_WHITENED = 0.08, 0.9
_WHITE_KINDS = {"photon": 0.85, "speckle": 0.15}
_CORRELATED_KINDS = {"camera": 0.6, "photon": 0.27, "grain": 0.1, "speckle": 0.03}
_GRAIN_KINDS = {"added": 0.42, "photon": 0.3, "grain": 0.12, "camera": 0.12, "speckle": 0.04}
_GREY_SHARE = 0.7  # of those cameras' pictures; in colour, few are taken for grain
_GRAIN_ERRORS = (-0.12, 0.06)  # logarithms, on top of the estimate's own errors
_SAVED_AGAIN_SHARE, _EVERYDAY_QUALITIES = 0.5, (60, 95)  # of a camera's pictures
_CROPPED_SHARE = 0.2  # of those, so that their blocks do not start at the corner
_LEAST_SHARE = (
    0.5  # of the noise that the estimate would remove; under it, the stage matters little
)
# A real camera's noise is more often read too low than the simulator's is: most of all in chroma,
# and at high frequencies amid detail. The first two are logarithms, and the last is a power.
_LUMA_ERRORS, _CHROMA_ERRORS, _STEEPENING = (-0.3, 0.08), (-0.45, 0.05), (0, 0.45)
# White noise is misread by a few percent too, and a stage that never saw that takes any excess for
# texture. These are the share of pictures whose level is off, and the deviation of its logarithm.
_MISREAD_SHARE, _LEVEL_ERROR = 0.25, 0.05
_FAST_SHARE = 0.3  # of a camera's pictures, whose pilot is plainer if no ridge passes follow
_RIDGE_OF_BEST = Ridge(4, 48, 6, 96, 1.25, 0.57)
_BIAS_SIDE = 65  # of the local mean that is left as it is, so that brightness is kept
_PHOTOGRAPH_SHARE, _COLOUR_PHOTOGRAPH_SHARE = 0.66, 0.88  # of scenes; the rest are generated
_TILTED_SHARE, _SOFT_SHARE = 0.25, 0.15  # of photographs
_TILT_ROOM = 42  # pixels on each side, which keep the corners filled at any angle
_SOFTNESS = (0.4, 0.9)  # the deviation of a blur, in pixels
_SPECIMEN_SHARE = 0.05  # of grey scenes, before those shares
_COLOUR_SHARE = 0.45  # of the pictures with white noise
_TERRAIN_SHARE = 0.12  # of generated scenes: a network is apt to see texture in smooth relief
_TEXTURE_SHARE = 0.7  # of the other generated scenes
_FADED_SHARE, _FADED_CONTRAST = 0.45, (0.25, 0.7)  # of those textures; and of what they had
_SCANNED_SHARE = 0.4  # of the rest, which are text, shapes and the like
_GRAINY_SHARE, _JPEG_SHARE = 0.2, 0.12  # few real pictures are clean before the noise is added


@dataclass(frozen=True)
class Example:
    planes: Array  # (10, side, side): four inputs, four hints, a lead, and the wanted correction
    conditions: Conditions
    spectrum: Array  # that was divided out, at FREQUENCIES: an error counts in proportion to it
    share: float = 1  # of the correction, that reaches the result


@dataclass(frozen=True)
class _Pair:
    """Planes as a method gets them, and as it should give them back."""

    noisy: Array
    clean: Array
    spectra: Array
    has_coarse_chroma: bool = False


def _scene(rng: Generator, scenes: Scenes, colour: bool) -> Array:
    if not colour and rng.random() < _SPECIMEN_SHARE:
        return scenes.pattern(rng, cells, SIDE, colour) ** rng.uniform(0.5, 1)
    if rng.random() < (_COLOUR_PHOTOGRAPH_SHARE if colour else _PHOTOGRAPH_SHARE):
        return _photograph(rng, scenes, colour)
    if rng.random() < _TERRAIN_SHARE:
        return scenes.pattern(rng, patterns.terrain, SIDE, colour)
    if rng.random() < _TEXTURE_SHARE:
        texture = scenes.any_pattern(rng, patterns.TEXTURES, SIDE, colour)
        return _faded(rng, texture) if rng.random() < _FADED_SHARE else texture
    drawn = scenes.any_pattern(rng, patterns.OTHERS, SIDE, colour)
    return _scanned(rng, drawn) if rng.random() < _SCANNED_SHARE else drawn


def _photograph(rng: Generator, scenes: Scenes, colour: bool) -> Array:
    """The photographs are few, and sharper than most, so some are tilted and some softened."""
    tries = int(rng.integers(1, 5))
    if rng.random() < _TILTED_SHARE:
        scene = _tilted(
            scenes.photograph(rng, SIDE + 2 * _TILT_ROOM, colour, tries), rng.uniform(0, 90)
        )
    else:
        scene = scenes.photograph(rng, SIDE, colour, tries)
    if rng.random() < _SOFT_SHARE:
        scene = ndimage.gaussian_filter(scene, (rng.uniform(*_SOFTNESS),) * 2 + (0,))
    return scene


def _tilted(scene: Array, degrees: float) -> Array:
    channels = [Image.fromarray(scene[..., index]) for index in range(scene.shape[2])]
    tilted = [np.asarray(each.rotate(degrees, Image.Resampling.BICUBIC)) for each in channels]
    return np.stack(tilted, axis=2)[_TILT_ROOM:-_TILT_ROOM, _TILT_ROOM:-_TILT_ROOM]


def _faded(rng: Generator, texture: Array) -> Array:
    """Texture is lost where it is no stronger than the noise, and few patterns are so faint."""
    mean = texture.mean(axis=(0, 1))
    return mean + log_uniform(rng, *_FADED_CONTRAST) * (texture - mean)


def _scanned(rng: Generator, scene: Array) -> Array:
    """Sharpened and compressed, or the network learns that nothing faint lies beside an edge."""
    blurred = ndimage.gaussian_filter(scene, (0.8, 0.8, 0))
    sharpened = scene + rng.uniform(0, 1.2) * (scene - blurred)
    return as_jpeg(rng, rng.normal(sharpened, rng.uniform(0, 4 / 255))[None])[0]


def _white_pair(rng: Generator, scenes: Scenes) -> _Pair:
    scene = _scene(rng, scenes, colour=rng.random() < _COLOUR_SHARE)
    if rng.random() < _JPEG_SHARE:
        scene = as_jpeg(rng, scene[None] + rng.normal(0, rng.uniform(0, 3 / 255), scene.shape))[0]
    sigma = (log_uniform(rng, 9, 55) if rng.random() < 0.6 else log_uniform(rng, 1.2, 130)) / 255
    clean = np.einsum("ij,yxj->iyx", opponent_basis([1.0] * scene.shape[2]), scene - 0.5) / sigma
    if rng.random() < _GRAINY_SHARE:
        clean[0] += rng.uniform(0, 2.5 / 255 / sigma) * rng.standard_normal(clean[0].shape)
    level = np.exp(rng.normal(0, _LEVEL_ERROR)) if rng.random() < _MISREAD_SHARE else 1
    noisy = clean + level * rng.standard_normal(clean.shape, np.float32)
    return _Pair(noisy.astype(np.float32), clean, np.ones((len(clean), len(FREQUENCIES))))


def _estimated_pair(rng: Generator, scenes: Scenes, whitened: bool) -> _Pair:
    """Any other noise, taken through the real estimate and the real steps, errors and all."""
    kinds = _CORRELATED_KINDS if whitened else _WHITE_KINDS
    kind = str(rng.choice(list(kinds), p=list(kinds.values())))
    clean, noisy = simulate(rng, scenes, SIDE, kind).stored()
    if kind == "camera" and rng.random() < _SAVED_AGAIN_SHARE:
        noisy = _saved_again(rng, noisy)
    found = _surveyed(noisy)
    if not found or Whitener(found.noise).is_steep != whitened:
        return _estimated_pair(rng, scenes, whitened)
    return _whitened_pair(found, clean, lambda spectra, _: _misread(rng, spectra))


def _grain_pair(rng: Generator, scenes: Scenes) -> _Pair:
    """Correlated noise that is not known by its chroma for a camera's."""
    kind = str(rng.choice(list(_GRAIN_KINDS), p=list(_GRAIN_KINDS.values())))
    if kind == "added":
        clean = _scene(rng, scenes, colour=rng.random() < _COLOUR_SHARE)
        noisy = clean + _added_grain(rng, clean)
    else:
        clean, noisy = simulate(rng, scenes, SIDE, kind).stored()
    if kind == "camera" and rng.random() < _GREY_SHARE:
        clean, noisy = (each.mean(axis=2, keepdims=True) for each in (clean, noisy))
    found = _surveyed(noisy)
    if not found or not _is_grain(Whitener(found.noise)):
        return _grain_pair(rng, scenes)
    factor = np.exp(rng.uniform(*_GRAIN_ERRORS))
    return _whitened_pair(found, clean, lambda spectra, _: factor * spectra)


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


def _whitened_pair(found: Survey, clean: Array, misread: Allowance) -> _Pair:
    noisy, whitener = found.image, Whitener(found.noise, allowance=misread)
    facts = Facts.of(found, whitener)
    part = found.part((slice(None), slice(None)))
    errors = [
        stabiliser.forward(noisy[..., channel]) - _unbiased(stabiliser, noisy, clean[..., channel])
        for channel, stabiliser in facts.stabilisers.items()
    ]
    errors = [(each - tent_mean(each, _BIAS_SIDE)) / facts.gains(part) for each in errors]
    planes = Way(WHITENING, part, facts).part.values
    return _Pair(
        planes,
        planes - whitener.forward(np.array(errors, np.float32)),
        np.broadcast_to(whitener.spectra, (len(planes), len(FREQUENCIES))),
        whitener.has_coarse_chroma(slice(None)),
    )


def _saved_again(rng: Generator, noisy: Array) -> Array:
    """As an editor, a phone or a website saves a photograph: coarsely, with chroma at half size."""
    shift = rng.integers(16, size=2) * (rng.random() < _CROPPED_SHARE)
    return compressed(noisy[None], int(rng.integers(*_EVERYDAY_QUALITIES)), 2, shift)[0]


def _misread(rng: Generator, spectra: Array) -> Array:
    spectra = spectra * (spectra / spectra.max(axis=1, keepdims=True)) ** rng.uniform(*_STEEPENING)
    spectra[1:] *= np.exp(rng.uniform(*_CHROMA_ERRORS))
    return spectra * np.exp(rng.uniform(*_LUMA_ERRORS))


def _unbiased(stabiliser: Stabiliser, noisy: Array, clean: Array) -> Array:
    """The stable values that the way back turns into the clean ones."""
    low, high = stabiliser.forward(np.array([noisy.min(), max(noisy.max(), clean.max())]))
    stable, values = np.linspace(low - 5, high + 5, 4096), np.empty(4096)
    stabiliser.inverse(stable, values)
    return np.interp(clean, values, stable)


class _Recorder(Stage):
    """Keeps all that the stage is asked of one picture."""

    def __init__(self, stage: Stage, pair: _Pair) -> None:
        self._stage, self._pair, self.examples = stage, pair, list[Example]()

    def restore(
        self,
        noisy: Array,
        pilot: Array,
        refined: bool,
        first: int = 0,
        share: float = 1,
        earlier: Array | None = None,
    ) -> Array:
        details = [cues.detail(plane) for plane in pilot]
        for plane, inputs in self._stage.inputs(noisy, pilot, details, first):
            clean, spectrum = self._pair.clean[plane], self._pair.spectra[plane]
            if noisy.shape[1:] != clean.shape:
                clean = 2 * halved(clean)
                spectrum = np.interp(np.divide(FREQUENCIES, 2), FREQUENCIES, spectrum)
            planes = _stacked(inputs, (turned(clean, 2) if refined else clean) - pilot[plane])
            self.examples.append(Example(planes, Conditions(refined, plane > 0), spectrum))
        is_last = refined and not first
        return pilot if is_last else self._stage.restore(noisy, pilot, refined, first, share)


def _stacked(inputs: list[Array], wanted: Array, lead: Array | float = 0) -> Array:
    planes = np.zeros((10, *wanted.shape), np.float16)
    planes[: len(inputs)], planes[-2], planes[-1] = inputs, lead, wanted.clip(-30, 30)
    return planes


def _any_pair(rng: Generator, scenes: Scenes, whitened: bool) -> _Pair:
    if rng.random() < (_ESTIMATED_OF_WHITENED if whitened else _ESTIMATED_OF_WHITE):
        return _estimated_pair(rng, scenes, whitened)
    return _white_pair(rng, scenes)


def make_examples(rng: Generator, scenes: Scenes, stage: Stage, whitened: bool) -> list[Example]:
    """For each plane of one picture: before the ridge passes, and after them."""
    return _recorded(rng, _any_pair(rng, scenes, whitened), stage, whitened)


def make_grain_examples(rng: Generator, scenes: Scenes, stage: Stage) -> list[Example]:
    return _recorded(rng, _grain_pair(rng, scenes), stage, whitened=True)


def _recorded(rng: Generator, pair: _Pair, stage: Stage, whitened: bool) -> list[Example]:
    is_fast = pair.has_coarse_chroma and rng.random() < _FAST_SHARE
    passes = 0 if is_fast else int(rng.integers(2, 4))
    ridge, recorder = Ridge(passes, 32, 5, 32, 1.25, 0.57), _Recorder(stage, pair)
    Plan(ridge, recorder, 1, pair.has_coarse_chroma, whitened).restore(pair.noisy)
    return recorder.examples


def make_second_examples(rng: Generator, scenes: Scenes, stage: Stage) -> list[Example]:
    """For each plane of one picture, in the second view of `best`."""
    pair = _any_pair(rng, scenes, whitened=False)
    first_view = Plan(_RIDGE_OF_BEST, shipped("stage", DEEP), pilot_variance=WHITE_PILOT_VARIANCE)
    noisy, clean, earlier = (
        in_view(each.astype(np.float32), 1)
        for each in (pair.noisy, pair.clean, first_view.restore(pair.noisy))
    )
    pilot = _RIDGE_OF_BEST.closer().refine(noisy, earlier)
    wanted = 2 * clean - earlier - pilot  # so that the mean of the two views is clean
    examples = []
    for plane, inputs in stage.inputs(noisy, pilot, [cues.detail(each) for each in pilot], 0):
        planes = _stacked(inputs, wanted[plane], cues.lead(earlier[plane], pilot[plane]))
        examples.append(Example(planes, Conditions(True, plane > 0), pair.spectra[plane], 0.5))
    return examples
