"""What a simulated picture shows before any noise: its content, its focus and its light."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import signal

from texfilt.arrays import Array
from texfilt.noise.cells import TILE
from training import patterns
from training.camera import blur
from training.patterns import log_uniform
from training.scenes import Scenes
from training.specimens import cells

_CONTENTS = ("photograph", "texture", "cells", "other", "text")
_WHOLE_SHARE = 0.35  # of the photographs
# By kind of noise: the shares of the contents, of soft pictures, and of those with a vast range.
_SHARES = {
    "none": ((0.4, 0.44, 0.04, 0.05, 0.07), 0.22, 0.04),
    "white": ((0.4, 0.27, 0.05, 0.05, 0.23), 0.14, 0.03),
    "photon": ((0.38, 0.05, 0.5, 0.05, 0.02), 0.12, 0.17),
    # On a rough surface, nothing could tell these from the texture.
    "speckle": ((0.65, 0, 0.2, 0.15, 0), 0.05, 0.08),
    "grain": ((0.85, 0, 0.05, 0.07, 0.03), 0.05, 0),
    "camera": ((0.82, 0.04, 0, 0.07, 0.07), 0.06, 0),
    "rician": ((0.5, 0.05, 0.3, 0.15, 0), 0.3, 0),
}


@dataclass(frozen=True)
class Subject:
    scene: Array  # (side, side, 1 or 3), from 0 to about 1 unless it `is_vast`
    content: str
    is_soft: bool  # all over, so that the faintest noise can show
    is_vast: bool  # parts of it are up to a million times as bright


def choose_subject(rng: Generator, scenes: Scenes, kind: str, side: int) -> Subject:
    contents, soft_share, vast_share = _SHARES[kind]
    colour_share = {"camera": 1, "none": 0.4, "grain": 0.4, "white": 0.35, "rician": 0}
    content = str(rng.choice(_CONTENTS, p=contents))
    scene = _draw(rng, scenes, kind, content, side, rng.random() < colour_share.get(kind, 0.27))
    if kind != "none" and content != "texture" and rng.random() < 0.08:  # a wall, or a blank field
        scene = scene.mean((0, 1)) + log_uniform(rng, 0.005, 0.3) * (scene - scene.mean((0, 1)))
    if content in ("text", "cells") and rng.random() < 0.5:  # most of a page or a field is blank
        blank = scene.max((0, 1)) if content == "text" else scene.min((0, 1))
        field = _field(rng, side, 20)
        scene = blank + (scene - blank) * (
            8 * (field - np.quantile(field, rng.uniform(0.3, 0.93)))
        ).clip(0, 1)
    if kind in ("white", "grain") and rng.random() < (0.6 if content == "text" else 0.06):
        paper = rng.choice([1, rng.uniform(0.96, 1.04), rng.uniform(1, 1.2)])
        scene = scene * paper / max(scene.max(), 0.5)  # paper or sky at or beyond white
    elif kind in ("white", "grain") and rng.random() < 0.12:  # deep shadows
        scene = np.maximum(scene - np.quantile(scene, rng.uniform(0, 0.4)), 0) * rng.uniform(0.3, 1)
    if kind == "none":
        scene = _with_own_grain(rng, scene, content)
    if is_soft := rng.random() < soft_share:
        soft = _softened(rng, scene)
        is_soft = rng.random() < 0.8
        in_focus = 0 if is_soft else (4 * _field(rng, side, 25) + 0.5).clip(0, 1)
        scene = soft + in_focus * (scene - soft)
    if is_vast := rng.random() < vast_share:
        scene = _lit(rng, scene, 3 if kind == "white" else 6)
    return Subject(scene.astype(np.float32), content, is_soft, is_vast)


def _draw(
    rng: Generator, scenes: Scenes, kind: str, content: str, side: int, colour: bool
) -> Array:
    if content == "photograph" and rng.random() < _WHOLE_SHARE:
        return _whole_photograph(rng, scenes, side, colour)
    if content == "photograph" and rng.random() < 0.6:
        return scenes.mosaic(rng, side, colour)
    if content == "photograph":
        return scenes.photograph(rng, side, colour, tries=3 if kind in ("none", "white") else 1)
    if content == "other" and colour and kind in ("none", "white") and rng.random() < 0.45:
        return patterns.normal_map(rng, side)
    kinds = {
        "texture": patterns.TEXTURES + patterns.LIKE_NOISE,
        "cells": (cells,),
        "other": patterns.OTHERS,
        "text": (patterns.text,),
    }[content]
    return scenes.any_pattern(rng, kinds, side, colour)


def _whole_photograph(rng: Generator, scenes: Scenes, side: int, colour: bool) -> Array:
    """Tiles from all over a large picture: blank walls, rough surfaces, and a little of the rest.

    The training photographs were shrunk, so they have neither. Without these, the estimate takes
    any picture with a sharp, rough surface for a clean one, though its walls show the noise.
    """
    surfaces = [_surface(rng, scenes, side, colour) for _ in range(rng.integers(3, 7))]
    shares, across = rng.dirichlet([2] * len(surfaces)), -(-side // TILE)
    chosen = rng.choice(len(surfaces), (across, across), p=shares)
    chosen = chosen.repeat(TILE, 0).repeat(TILE, 1)[:side, :side, None]
    return np.choose(chosen, surfaces)


def _surface(rng: Generator, scenes: Scenes, side: int, colour: bool) -> Array:
    choice = rng.random()
    if choice < 0.3:
        return scenes.photograph(rng, side, colour)
    shade = rng.uniform(0.08, 0.97) * np.exp(
        -log_uniform(rng, 0.02, 1.5) * rng.random(3 if colour else 1)
    )
    light = shade * np.exp(log_uniform(rng, 0.005, 0.2) * _field(rng, side, 40))
    if choice < 0.65:
        return light.clip(0, 1)
    relief = scenes.any_pattern(rng, patterns.TEXTURES + patterns.LIKE_NOISE, side, False)
    relief = (relief - relief.mean()) / (relief.std() + 1e-6)
    return (light * np.exp(log_uniform(rng, 0.015, 0.3) * relief)).clip(0, 1)


def _with_own_grain(rng: Generator, scene: Array, content: str) -> Array:
    """A good photograph has a faint grain of its own, which its owner expects to keep."""
    if content not in ("photograph", "texture") or rng.random() > 0.65:
        return scene
    draws = rng.standard_normal((1, *scene.shape[:2], 1), np.float32)
    grain = blur(draws, rng.choice([0.2, rng.uniform(0.3, 0.7)]))[0]
    strongest = (5.5 if content == "photograph" else 10) / 255 * float(np.ptp(scene))
    if scene.shape[2] > 1 and content == "photograph":
        strongest /= 5  # more than this in a colour photograph is a camera's noise
    return scene + rng.uniform(0, strongest) * grain / grain.std()


def _softened(rng: Generator, scene: Array) -> Array:
    """By a Gaussian, or by the disc of a lens that is out of focus."""
    width = log_uniform(rng, 0.8, 6)
    if rng.random() < 0.8:
        return blur(scene[None], width, reach=rng.choice([3, 4, 4, 5]))[0]
    reach = int(1.7 * width) + 1
    disc = np.clip(1.7 * width + 0.5 - np.hypot(*np.indices((2 * reach + 1,) * 2) - reach), 0, 1)
    padded = np.pad(scene, ((reach, reach), (reach, reach), (0, 0)), "symmetric")
    return signal.fftconvolve(padded, disc[..., None] / disc.sum(), "valid", axes=(0, 1))


def _field(rng: Generator, side: int, scale: float) -> Array:
    return patterns.smooth_field(rng, scale)[:side, :side, None]


def _lit(rng: Generator, scene: Array, most_decades: float) -> Array:
    """Linear light: under lamps that are in the picture, or light that falls off steeply."""
    side, top = len(scene), 10 ** rng.uniform(1.5, most_decades)
    scene = np.maximum(scene, 0) ** rng.uniform(1, 2.2) + log_uniform(rng, 0.003, 0.1)
    if rng.random() < 0.45:
        height = _field(rng, side, rng.uniform(20, 70))
        return scene * top ** ((height - height.min()) / np.ptp(height))
    lamps, places = np.zeros_like(scene), np.indices((side, side))
    for _ in range(int(log_uniform(rng, 1, 8))):
        distance = np.hypot(*(places - rng.uniform(0, side, (2, 1, 1))))[..., None]
        size = log_uniform(rng, 3, 30)
        is_disc = rng.random() < 0.6
        shape = (size - distance).clip(0, 1) if is_disc else np.exp(-((2 * distance / size) ** 2))
        lamps += shape * top * log_uniform(rng, 0.1, 1)
    return scene + lamps * (scene if rng.random() < 0.4 else 1)
