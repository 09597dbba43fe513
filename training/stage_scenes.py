"""What the learned stage's examples show, before any noise."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from texfilt.arrays import Array
from training import patterns
from training.patterns import log_uniform
from training.scenes import Scenes
from training.simulator import as_jpeg
from training.specimens import cells
from training.subjects import Subject, choose_subject

SIDE = 192  # twice a training crop, for chroma at half size, and so that groups have room to search
_PHOTOGRAPH_SHARE, _COLOUR_PHOTOGRAPH_SHARE = 0.66, 0.88  # of scenes; the rest are generated
_TILTED_SHARE, _SOFT_SHARE = 0.25, 0.15  # of photographs
_TILT_ROOM = 42  # pixels on each side, which keep the corners filled at any angle
_SOFTNESS = (0.4, 0.9)  # the deviation of a blur, in pixels
_SPECIMEN_SHARE = 0.05  # of grey scenes, before those shares
_TERRAIN_SHARE = 0.12  # of generated scenes: a network is apt to see texture in smooth relief
_TEXTURE_SHARE = 0.7  # of the other generated scenes
_FADED_SHARE, _FADED_CONTRAST = 0.45, (0.25, 0.7)  # of those textures; and of what they had
_SCANNED_SHARE = 0.4  # of the rest, which are text, shapes and the like
# Of a camera's pictures. The photographs were shrunk, so theirs is finer detail than a sensor sees.
_MAGNIFIED_SHARE, _MOST_MAGNIFIED = 0.4, 2.5
_FRINGED_SHARE, _FRINGE = 0.7, 0.45  # and the deviation of red's shift against green, in pixels


def choose_scene(rng: Generator, scenes: Scenes, colour: bool) -> Array:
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
    tilted = _by_channel(scene, lambda each: each.rotate(degrees, Image.Resampling.BICUBIC))
    return tilted[_TILT_ROOM:-_TILT_ROOM, _TILT_ROOM:-_TILT_ROOM]


def _faded(rng: Generator, texture: Array) -> Array:
    """Texture is lost where it is no stronger than the noise, and few patterns are so faint."""
    mean = texture.mean(axis=(0, 1))
    return mean + log_uniform(rng, *_FADED_CONTRAST) * (texture - mean)


def _scanned(rng: Generator, scene: Array) -> Array:
    """Sharpened and compressed, or the network learns that nothing faint lies beside an edge."""
    blurred = ndimage.gaussian_filter(scene, (0.8, 0.8, 0))
    sharpened = scene + rng.uniform(0, 1.2) * (scene - blurred)
    return as_jpeg(rng, rng.normal(sharpened, rng.uniform(0, 4 / 255))[None])[0]


def through_a_lens(rng: Generator, scenes: Scenes, side: int) -> Subject:
    """As a camera's sensor sees it."""
    if rng.random() < _MAGNIFIED_SHARE:
        reach = int(side / log_uniform(rng, 1, _MOST_MAGNIFIED))
        crop = scenes.photograph(rng, reach, colour=True, tries=3)
        scene = _by_channel(crop, lambda each: each.resize((side, side), Image.Resampling.BICUBIC))
        subject = Subject(scene, "photograph", is_soft=False, is_vast=False)
    else:
        subject = choose_subject(rng, scenes, "camera", side)
    if rng.random() < _FRINGED_SHARE:
        return replace(subject, scene=_fringed(rng, subject.scene))
    return subject


def _fringed(rng: Generator, scene: Array) -> Array:
    """Chromatic aberration: behind a real lens, an edge's colours do not quite lie on its luma."""
    fringed, red_shift = scene.copy(), rng.normal(0, _FRINGE, 2)
    for channel, shift in ((0, red_shift), (2, rng.uniform(-1.2, 0.6) * red_shift)):
        moved = ndimage.shift(scene[..., channel], shift, order=1, mode="mirror")
        fringed[..., channel] = ndimage.gaussian_filter(moved, rng.uniform(0, 0.8))
    return fringed


def _by_channel(scene: Array, change: Callable[[Image.Image], Image.Image]) -> Array:
    channels = [Image.fromarray(scene[..., index]) for index in range(scene.shape[2])]
    return np.stack([np.asarray(change(each)) for each in channels], axis=2)
