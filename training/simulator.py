"""Noise of every kind that texfilt should know, and pictures with none."""

import io
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from texfilt.arrays import Array
from training import camera, patterns
from training.camera import blur
from training.patterns import log_uniform
from training.scenes import Scenes

_NOISY_SHOTS = 2  # their difference is noise and nothing else, whatever was done to them
KINDS = {"none": 0.25, "white": 0.21, "photon": 0.12, "speckle": 0.05, "grain": 0.1, "camera": 0.27}


@dataclass
class Shots:
    """(3, side, side, channels): a picture with no noise, and then two noisy shots of it."""

    values: Array
    kind: str
    is_white: bool  # and independent from channel to channel
    is_constant: bool
    white_point: float = np.inf  # where the shots are still to be clipped


def _scene(rng: Generator, scenes: Scenes, kind: str, side: int) -> tuple[Array, str]:
    colour = kind == "camera" or rng.random() < (0.4 if kind in ("none", "grain") else 0.27)
    shares = {
        "none": (0.4, 0.44, 0.05, 0.06, 0.05),
        "white": (0.42, 0.32, 0.06, 0.07, 0.13),
        "photon": (0.37, 0.05, 0.5, 0.06, 0.02),
        # On a rough surface, nothing could tell these from the texture.
        "speckle": (0.65, 0, 0.2, 0.15, 0),
        "grain": (0.85, 0, 0.05, 0.07, 0.03),
        "camera": (0.82, 0.04, 0, 0.07, 0.07),
    }[kind]
    content = str(rng.choice(["photograph", "texture", "cells", "other", "text"], p=shares))
    if content == "photograph" and rng.random() < 0.6:
        scene = scenes.mosaic(rng, side, colour)
    elif content == "photograph":
        scene = scenes.photograph(rng, side, colour, tries=3 if kind in ("none", "white") else 1)
    else:
        kinds = {
            "texture": patterns.TEXTURES + patterns.LIKE_NOISE,
            "cells": (patterns.cells,),
            "other": patterns.OTHERS,
            "text": (patterns.text,),
        }[content]
        scene = scenes.any_pattern(rng, kinds, side, colour)
    if kind != "none" and content != "texture" and rng.random() < 0.08:  # a wall, or a blank field
        scene = scene.mean((0, 1)) + log_uniform(rng, 0.005, 0.3) * (scene - scene.mean((0, 1)))
    if kind in ("white", "grain") and rng.random() < (0.45 if content == "text" else 0.06):
        scene = scene * rng.uniform(1, 1.2) / max(scene.max(), 0.5)  # paper or sky beyond white
    return scene, content


def _draws(rng: Generator, scene: Array) -> Array:
    return rng.standard_normal((_NOISY_SHOTS, *scene.shape), np.float32)


def _with_clean(scene: Array, noisy: Array) -> Array:
    return np.concatenate([scene[None], noisy]).astype(np.float32)


def _none(rng: Generator, scene: Array, content: str) -> Shots:
    """A good photograph has a faint grain of its own, which its owner expects to keep."""
    if content in ("photograph", "texture") and rng.random() < 0.65:
        grain = blur(_draws(rng, scene)[:1, ..., :1], rng.choice([0.2, rng.uniform(0.3, 0.7)]))[0]
        strongest = (5.5 if content == "photograph" else 10) / 255 * float(np.ptp(scene))
        if scene.shape[2] > 1 and content == "photograph":
            strongest /= 5  # more than this in a colour photograph is a camera's noise
        scene = scene + rng.uniform(0, strongest) * grain / grain.std()
    return Shots(np.stack([scene] * (1 + _NOISY_SHOTS)), "none", True, True)


def _white(rng: Generator, scene: Array, content: str) -> Shots:
    is_faint = rng.random() < (0.1 if content in ("photograph", "texture") else 0.35)
    sigma = (log_uniform(rng, 0.3, 7) if is_faint else log_uniform(rng, 6, 75)) / 255
    gains = np.exp(rng.choice([0, 0, 0.4]) * rng.standard_normal(scene.shape[2]))
    return Shots(
        _with_clean(scene, scene + sigma * gains * _draws(rng, scene)), "white", True, True
    )


def _photon(rng: Generator, scene: Array, content: str) -> Shots:
    photons = log_uniform(rng, 1, 3000 if content == "cells" else 600)
    light = np.maximum(scene, 0) ** rng.choice([1, 1, 2]) * photons + log_uniform(rng, 0.02, 8)
    counts = rng.poisson(light, (_NOISY_SHOTS, *scene.shape)).astype(np.float32)
    counts += rng.choice([0, 0, 0.6]) * np.sqrt(counts) * _draws(rng, scene)  # a photomultiplier
    counts += rng.choice([0, 1]) * log_uniform(rng, 0.1, 4) * _draws(rng, scene)
    shots = Shots(_with_clean(light, counts) / float(light.max()), "photon", True, False)
    shots.values *= log_uniform(rng, 0.3, 1.3)
    if rng.random() < 0.15:  # a scanning detector is slow
        shots.values = ndimage.gaussian_filter1d(shots.values, rng.uniform(0.4, 0.8), 2)
        shots.is_white = False
    return shots


def _speckle(rng: Generator, scene: Array, _: str) -> Shots:
    light = np.maximum(scene, 0) ** rng.uniform(1, 2) + log_uniform(rng, 0.003, 0.1)
    looks, width = int(log_uniform(rng, 1, 12)), rng.choice([0, 1]) * rng.uniform(0.4, 1.3)
    widths = (width, width * log_uniform(rng, 0.6, 1.6))
    if width:
        looks = min(looks, 3)
        fields = (_draws(rng, scene) for _ in range(2 * looks))
        power = sum(ndimage.gaussian_filter(each, widths, axes=(1, 2)) ** 2 for each in fields)
    else:
        power = rng.gamma(looks, size=(_NOISY_SHOTS, *scene.shape))
    power = power / np.mean(power)
    if rng.random() < 0.25:  # shown in decibels, as OCT and ultrasound are
        power = np.log(power + log_uniform(rng, 0.01, 0.3))
        noisy = scene + log_uniform(rng, 0.04, 0.2) * (power - power.mean())
        return Shots(_with_clean(scene, noisy), "speckle", not width, True)
    power = power ** rng.choice([1, 1, 0.5])
    noisy = light * power / power.mean()
    return Shots(_with_clean(light, noisy) * rng.uniform(0.2, 0.7), "speckle", not width, False)


def _grain(rng: Generator, scene: Array, _: str) -> Shots:
    """Film or print grain, or any other noise that has been blurred."""
    width = log_uniform(rng, 0.45, 2.2)
    scene = blur(scene[None], width * rng.uniform(0.3, 1.3))[0]
    grain = blur(_draws(rng, scene), width)
    for other in (0.1, width * rng.uniform(1.5, 3)):
        layer = blur(_draws(rng, scene), other)
        grain += rng.choice([0, 1]).item() * rng.uniform(0, 0.6) * grain.std() / layer.std() * layer
    grey = grain.mean(axis=3, keepdims=True)
    grain = grey + rng.choice([1, rng.random()]).item() * (grain - grey)
    is_constant = rng.random() < 0.5
    if not is_constant:
        peak, spread = rng.uniform(0.1, 0.7), rng.uniform(0.25, 0.7)
        grain *= 0.3 + np.exp(-(((scene - peak) / spread) ** 2))
    noisy = scene + log_uniform(rng, 3.5, 30) / 255 * grain / grain.std()
    return Shots(_with_clean(scene, noisy), "grain", False, is_constant)


def _camera(rng: Generator, scene: Array, _: str) -> Shots:
    shots = camera.photograph(rng, scene, _NOISY_SHOTS)
    if rng.random() < 0.05:
        shots = shots.mean(axis=3, keepdims=True)
    return Shots(np.clip(shots, 0, 1), "camera", False, False)


def _resized(rng: Generator, shots: Array, side: int) -> Array:
    """Enlarge a corner, or shrink the whole."""
    kernel = rng.choice([Image.NEAREST, Image.BILINEAR, Image.BICUBIC, Image.LANCZOS])
    reach = shots.shape[1]
    if reach == side:
        reach = side / (2 if kernel == Image.NEAREST else log_uniform(rng, 1.2, 3))
    box = (0.5, 0.5, reach + 0.5, reach + 0.5) if rng.random() < 0.5 and reach < side else None
    planes = [
        Image.fromarray(plane).resize((side, side), kernel, box or (0, 0, reach, reach))
        for shot in shots
        for plane in np.moveaxis(shot, 2, 0)
    ]
    return np.moveaxis(np.array(planes).reshape(len(shots), -1, side, side), 1, 3)


def as_jpeg(rng: Generator, shots: Array) -> Array:
    quality = int(100 - log_uniform(rng, 1, 35))
    subsampling, shift = int(rng.integers(3)), rng.integers(1, 8, 2)
    decoded = []
    for shot in shots:
        pixels, file = np.rint(np.clip(shot, 0, 1) * 255).astype(np.uint8), io.BytesIO()
        picture = Image.fromarray(np.roll(pixels, shift, (0, 1)).squeeze())
        picture.save(file, "JPEG", quality=quality, subsampling=subsampling)
        decoded.append(np.roll(np.asarray(Image.open(file)), -shift, (0, 1)).reshape(shot.shape))
    return np.array(decoded, np.float32) / 255


def simulate(rng: Generator, scenes: Scenes, side: int, kind: str | None = None) -> Shots:
    kind = kind or str(rng.choice(list(KINDS), p=list(KINDS.values())))
    is_resized = rng.random() < 0.09
    is_shrunk = is_resized and kind == "camera" and rng.random() < 0.5
    scene, content = _scene(rng, scenes, kind, side * 3 // 2 if is_shrunk else side)
    makers = (_none, _white, _photon, _speckle, _grain, _camera)
    shots = dict(zip(KINDS, makers, strict=True))[kind](rng, scene, content)
    if is_resized:
        shots.values, shots.is_white = _resized(rng, shots.values, side), False
    if rng.random() < {"camera": 0.65, "grain": 0.35, "none": 0.25}.get(kind, 0.06):
        first = 0 if kind == "none" else 1
        shots.values[first:], shots.is_white = as_jpeg(rng, shots.values[first:]), False
        shots.is_constant = False
    elif kind == "camera" or rng.random() < (
        0.85 if content == "text" else 0.55
    ):  # stored in 8 bits
        shots.values = np.rint(np.maximum(shots.values, 0) * 255) / 255
        shots.white_point = 1
        shots.is_constant &= bool(np.mean(shots.values[1] == 0) < 0.01)
    return shots
