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
from training.subjects import Subject, choose_subject
from training.unevenness import gains_by_place

_NOISY_SHOTS = 2  # their difference is noise and nothing else, whatever was done to them
KINDS = {
    "none": 0.28,
    "white": 0.27,
    "photon": 0.16,
    "speckle": 0.03,
    "grain": 0.07,
    "camera": 0.165,
    "rician": 0.025,
}
_UNEVEN_SHARES = {"white": 0.25, "photon": 0.12, "grain": 0.12, "rician": 0.25}
_SHRUNK_SHARE, _ENLARGED_SHARE = 0.3, 0.07  # of a camera's pictures, and of all
_SMOOTH_KERNELS = (Image.Resampling.BILINEAR, Image.Resampling.BICUBIC, Image.Resampling.LANCZOS)


@dataclass
class Shots:
    """(3, side, side, channels): a picture with no noise, and then two noisy shots of it.

    The values are as yet unclipped, and not magnitudes: those are biases that texfilt undoes.
    """

    values: Array
    kind: str
    is_white: bool  # and independent from channel to channel
    is_constant: bool
    black_point: float = -np.inf
    white_point: float = np.inf
    gains: Array | None = None  # (side, side): how the level varies by place
    quadrature: Array | None = None  # the noise in the other part of a complex value

    def stored(self) -> tuple[Array, Array]:
        """The clean picture and a noisy one, as a file would hold them."""
        clean, noisy = self.values[:2]
        if self.quadrature is not None:
            noisy = np.hypot(noisy, self.quadrature)
        limits = self.black_point, self.white_point
        return np.clip(clean, *limits), np.clip(noisy, *limits)


def _draws(rng: Generator, scene: Array) -> Array:
    return rng.standard_normal((_NOISY_SHOTS, *scene.shape), np.float32)


def _with_clean(scene: Array, noisy: Array) -> Array:
    return np.concatenate([scene[None], noisy]).astype(np.float32)


def _none(rng: Generator, subject: Subject) -> Shots:
    return Shots(np.stack([subject.scene] * (1 + _NOISY_SHOTS)), "none", True, True)


def _white(rng: Generator, subject: Subject) -> Shots:
    scene = subject.scene
    is_faint = rng.random() < (0.12 if subject.content in ("photograph", "texture") else 0.35)
    sigma = (log_uniform(rng, 0.3, 7) if is_faint else log_uniform(rng, 6, 75)) / 255
    if subject.is_soft and rng.random() < 0.55:
        sigma = log_uniform(rng, 8e-6, 0.02)
    draws = _draws(rng, scene)
    if is_shared := scene.shape[2] > 1 and rng.random() < 0.25:  # a render, or a toned scan
        own = rng.choice([0, rng.uniform(0, 0.7)])
        draws = own * draws + (1 - own**2) ** 0.5 * _draws(rng, scene[..., :1])
    gains = np.exp(rng.choice([0, 0, 0.4]) * rng.standard_normal(scene.shape[2]))
    return Shots(_with_clean(scene, scene + sigma * gains * draws), "white", not is_shared, True)


def _rician(rng: Generator, subject: Subject) -> Shots:
    """The magnitude of a complex image, as in MRI. Around the body there is no signal."""
    scene = subject.scene
    if rng.random() < 0.85:
        outline = blur(rng.standard_normal((1, *scene.shape), np.float32), rng.uniform(6, 18))[0]
        is_body = outline > np.quantile(outline, rng.uniform(0.08, 0.75))
        scene = scene * blur(1.0 * is_body[None], rng.uniform(0.3, 1.5))[0]
    sigma = log_uniform(rng, 0.012, 0.2)
    shots = Shots(_with_clean(scene, scene + sigma * _draws(rng, scene)), "rician", True, True)
    shots.quadrature = sigma * _draws(rng, scene)[0]
    return shots


def _photon(rng: Generator, subject: Subject) -> Shots:
    scene = subject.scene
    most = 200_000 if subject.is_soft else 3000 if subject.content == "cells" else 1000
    photons = log_uniform(rng, 5, 300) if subject.is_vast else log_uniform(rng, 1, most)
    power = 1 if subject.is_vast else rng.choice([1, 1, 2])
    light = np.maximum(scene, 0) ** power * photons + log_uniform(rng, 0.02, 8)
    counts = rng.poisson(light, (_NOISY_SHOTS, *scene.shape)).astype(np.float32)
    counts += rng.choice([0, 0, 0.6]) * np.sqrt(counts) * _draws(rng, scene)  # a photomultiplier
    counts += rng.choice([0, 1]) * log_uniform(rng, 0.1, 4) * _draws(rng, scene)
    shots = Shots(_with_clean(light, counts) / float(light.max()), "photon", True, False)
    shots.values *= log_uniform(rng, 0.3, 1.3)
    if rng.random() < 0.15:  # a scanning detector is slow
        shots.values = ndimage.gaussian_filter1d(shots.values, rng.uniform(0.4, 0.8), 2)
        shots.is_white = False
    return shots


def _speckle(rng: Generator, subject: Subject) -> Shots:
    """Of radar and ultrasound. With many looks, it is like a renderer's noise."""
    scene = light = subject.scene
    if not subject.is_vast:
        light = np.maximum(scene, 0) ** rng.uniform(1, 2) + log_uniform(rng, 0.003, 0.1)
    looks = int(log_uniform(rng, 3, 200) if subject.is_vast else log_uniform(rng, 1, 20))
    width = rng.choice([0, 1]) * rng.uniform(0.4, 1.3)
    widths = (width, width * log_uniform(rng, 0.6, 1.6))
    if width:
        looks = min(looks, 3)
        fields = (_draws(rng, scene) for _ in range(2 * looks))
        power = sum(ndimage.gaussian_filter(each, widths, axes=(1, 2)) ** 2 for each in fields)
    else:
        power = rng.gamma(looks, size=(_NOISY_SHOTS, *scene.shape))
    power = power / np.mean(power)
    if not subject.is_vast and rng.random() < 0.25:  # shown in decibels, as OCT and ultrasound are
        power = np.log(power + log_uniform(rng, 0.01, 0.3))
        noisy = scene + log_uniform(rng, 0.04, 0.2) * (power - power.mean())
        return Shots(_with_clean(scene, noisy), "speckle", not width, True)
    power = power ** rng.choice([1, 1, 0.5])
    noisy = light * power / power.mean()
    return Shots(_with_clean(light, noisy) * rng.uniform(0.2, 0.7), "speckle", not width, False)


def _grain(rng: Generator, subject: Subject) -> Shots:
    """Film or print grain, or any other noise that has been blurred."""
    width = log_uniform(rng, 0.45, 2.2)
    scene = blur(subject.scene[None], width * rng.uniform(0.3, 1.3))[0]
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


def by_camera(rng: Generator, subject: Subject, with_opposite: bool = False) -> Shots:
    shots = camera.photograph(rng, subject.scene.clip(0), _NOISY_SHOTS, with_opposite)
    if rng.random() < 0.05:
        shots = shots.mean(axis=3, keepdims=True)
    return Shots(np.clip(shots, 0, 1), "camera", False, False)


def _resized(shots: Array, side: int, kernel: int, start: float, reach: float) -> Array:
    box = (start, start, start + reach, start + reach)
    planes = [
        Image.fromarray(plane).resize((side, side), kernel, box)
        for shot in shots
        for plane in np.moveaxis(shot, 2, 0)
    ]
    return np.moveaxis(np.array(planes).reshape(len(shots), -1, side, side), 1, 3)


def _enlarged(rng: Generator, shots: Array) -> Array:
    """A corner, to the size of the whole."""
    kernel, side = rng.choice([Image.Resampling.NEAREST, *_SMOOTH_KERNELS]), shots.shape[1]
    reach = side / (2 if kernel == Image.Resampling.NEAREST else log_uniform(rng, 1.2, 3))
    return _resized(shots, side, kernel, rng.choice([0, 0.5]), reach)


def _shrunk(rng: Generator, shots: Array, side: int) -> Array:
    """And sharpened, as a camera saves its smaller sizes. They are as crisp as a clean picture."""
    shots = _resized(shots, side, rng.choice(_SMOOTH_KERNELS), 0, shots.shape[1])
    luma = shots.mean(axis=3, keepdims=True)
    return (shots + rng.uniform(0, 1.2) * (luma - blur(luma, rng.uniform(0.6, 1.3)))).clip(0, 1)


def as_jpeg(rng: Generator, shots: Array) -> Array:
    quality = int(100 - log_uniform(rng, 1, 35))
    return compressed(shots, quality, int(rng.integers(3)), rng.integers(1, 8, 2))


def compressed(shots: Array, quality: int, subsampling: int, shift: Array) -> Array:
    """Through JPEG, whose blocks lie `shift` rows and columns before the picture's corner."""
    decoded = []
    for shot in shots:
        pixels, file = np.rint(np.clip(shot, 0, 1) * 255).astype(np.uint8), io.BytesIO()
        picture = Image.fromarray(np.roll(pixels, shift, (0, 1)).squeeze())
        picture.save(file, "JPEG", quality=quality, subsampling=subsampling)
        decoded.append(np.roll(np.asarray(Image.open(file)), -shift, (0, 1)).reshape(shot.shape))
    return np.array(decoded, np.float32) / 255


def _make_uneven(rng: Generator, shots: Shots) -> None:
    shots.gains = gains_by_place(rng, shots.values.shape[1])
    clean, gains = shots.values[0], shots.gains[..., None]
    shots.values[1:] = clean + gains * (shots.values[1:] - clean)
    if shots.quadrature is not None:
        shots.quadrature *= gains


def _store(rng: Generator, shots: Shots, subject: Subject) -> None:
    """As JPEG, in 8 bits, or else in floats."""
    kind, values = shots.kind, shots.values
    is_too_fine = kind != "none" and np.std(values[1] - values[2]) < 0.4 / 255
    if subject.is_vast or kind == "rician" or (is_too_fine and kind != "camera"):
        return
    if rng.random() < {"camera": 0.65, "grain": 0.35, "none": 0.25}.get(kind, 0.06):
        first = 0 if kind == "none" else 1
        values[first:], shots.is_white = as_jpeg(rng, values[first:]), False
        shots.is_constant = False
        shots.black_point, shots.white_point = 0, 1
    elif kind == "camera" or rng.random() < (0.85 if subject.content == "text" else 0.5):
        shots.values = np.rint(values * 255) / 255
        shots.black_point, shots.white_point = 0, 1


def side_to_take(rng: Generator, side: int, kind: str) -> int:
    """Some of a camera's pictures are taken larger, to be shrunk."""
    is_shrunk = kind == "camera" and rng.random() < _SHRUNK_SHARE
    return min(2 * round(side * rng.uniform(1.3, 2) / 2), patterns.SIDE) if is_shrunk else side


def finished(rng: Generator, shots: Shots, subject: Subject, side: int) -> Shots:
    """Perhaps resized or made uneven, and stored."""
    if len(subject.scene) != side:
        shots.values = _shrunk(rng, shots.values, side)
    elif shots.kind != "rician" and not subject.is_vast and rng.random() < _ENLARGED_SHARE:
        shots.values, shots.is_white = _enlarged(rng, shots.values), False
    if rng.random() < _UNEVEN_SHARES.get(shots.kind, 0):
        _make_uneven(rng, shots)
    _store(rng, shots, subject)
    return shots


def simulate(rng: Generator, scenes: Scenes, side: int, kind: str | None = None) -> Shots:
    kind = kind or str(rng.choice(list(KINDS), p=list(KINDS.values())))
    subject = choose_subject(rng, scenes, kind, side_to_take(rng, side, kind))
    makers = (_none, _white, _photon, _speckle, _grain, by_camera, _rician)
    return finished(rng, dict(zip(KINDS, makers, strict=True))[kind](rng, subject), subject, side)
