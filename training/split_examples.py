"""Pictures whose cartoon and texture are known. Texture is what repeats."""

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from texfilt.arrays import Array
from texfilt.kernels.flows.primal_dual import solve
from training import patterns
from training.patterns import log_uniform
from training.scenes import Scenes

SIDE = 128
_FINE = 3  # shapes are drawn this many times as large, and shrunk
_PLACES = np.indices((SIDE, SIDE), np.float32) - SIDE / 2
_PHOTOGRAPH_SHARE, _TEXTURED_SHARE, _MARKED_SHARE = 0.15, 0.7, 0.3


def make_example(rng: Generator, scenes: Scenes) -> tuple[Array, Array]:
    """A picture from about 0 to 255, and its texture."""
    is_photograph = rng.random() < _PHOTOGRAPH_SHARE
    textured_share = _TEXTURED_SHARE * (0.7 if is_photograph else 1) * (rng.random() < 0.93)
    cartoon, texture = np.zeros((2, SIDE, SIDE), np.float32)
    is_soft, is_jagged = rng.random() < 0.15, rng.random() < 0.2
    for index in range(rng.integers(1, 4) if is_photograph else rng.integers(2, 9)):
        mask = _shape(rng) if index else np.ones((SIDE, SIDE), np.float32)
        if is_soft:
            mask = ndimage.gaussian_filter(mask, log_uniform(rng, 0.5, 3))
        elif is_jagged:
            mask = mask.round()
        shade = _flattened(rng, scenes) if is_photograph else _shade(rng)
        cartoon += mask * (shade - cartoon)
        own = _texture(rng, scenes) if rng.random() < textured_share else 0
        texture += mask * (own - texture)
    if rng.random() < _MARKED_SHARE:
        marks = ndimage.gaussian_filter(_marks(rng), rng.choice([0, rng.uniform(0.4, 1.2)]))
        cartoon += marks * rng.choice([-1, 1]) * log_uniform(rng, 20, 140)
        texture *= 1 - marks * rng.choice([0, 1])
    if rng.random() < 0.25:  # what a denoiser leaves
        left = ndimage.gaussian_filter(rng.standard_normal((SIDE, SIDE)), rng.uniform(0.3, 1.5))
        texture += rng.uniform(0, 2) * left / left.std()
    picture = cartoon + texture
    return (picture.round() if rng.random() < 0.3 else picture), texture


def _along(rng: Generator) -> Array:
    angle = rng.uniform(0, 2 * np.pi)
    return np.cos(angle) * _PLACES[0] + np.sin(angle) * _PLACES[1]


def _field(rng: Generator, scale: float) -> Array:
    knots = rng.standard_normal((3 + int(SIDE / scale),) * 2, np.float32)
    return np.asarray(Image.fromarray(knots).resize((SIDE, SIDE), Image.Resampling.BICUBIC))


def _shade(rng: Generator) -> Array:
    shade = rng.uniform(40, 215) + rng.choice([0, 1, 1, 1]) * rng.uniform(0, 0.35) * _along(rng)
    kind = rng.random()
    if kind < 0.15:
        shade += rng.uniform(0, 25) * _field(rng, log_uniform(rng, 25, 90))
    elif kind < 0.24:  # folds, too wide to be texture
        shade += rng.uniform(5, 50) * np.sin(2 * np.pi * _along(rng) / log_uniform(rng, 28, 100))
    return shade


def _flattened(rng: Generator, scenes: Scenes) -> Array:
    """A photograph with its faint texture gone, and its small things and soft edges left."""
    crops = [255 * scenes.photograph(rng, SIDE, colour=False, tries=2)[..., 0] for _ in range(3)]

    def fineness(crop: Array) -> float:
        return float(np.median(np.abs(np.diff(crop))) / (crop.std() + 5))

    weight = rng.uniform(5, 16)
    return weight * solve(min(crops, key=fineness) / weight, 30, 1)[0]


def _canvas() -> tuple[Image.Image, ImageDraw.ImageDraw]:
    image = Image.new("L", (_FINE * SIDE,) * 2)
    return image, ImageDraw.Draw(image)


def _shrunk(image: Image.Image) -> Array:
    return np.asarray(image.reduce(_FINE), np.float32) / 255


def _shape(rng: Generator) -> Array:
    image, draw = _canvas()
    corners, radius = rng.choice([3, 4, 5, 6, 80, 80, 80]), log_uniform(rng, 12, 110)
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    radii = radius * (1 + rng.choice([0, 0.25]) * np.sin(rng.integers(2, 6) * angles + radius))
    stretch = rng.choice([1, log_uniform(rng, 0.12, 1)])
    outline = radii * (np.cos(angles) + 1j * stretch * np.sin(angles))
    outline = outline * np.exp(1j * rng.choice([np.pi / 4, *rng.uniform(0, 7, 5)]))
    outline = _FINE * (outline + complex(*rng.uniform(-0.2, 1.2, 2) * SIDE))
    draw.polygon([(point.real, point.imag) for point in outline], 255)
    return _shrunk(image)


def _marks(rng: Generator) -> Array:
    """Lone lines, dots and letters."""
    image, draw = _canvas()
    for _ in range(rng.integers(1, 4)):
        x, y = _FINE * rng.integers(0, SIDE, 2)
        kind, width = rng.random(), _FINE * int(rng.integers(1, 7))
        if kind < 0.45:
            angle = rng.choice([0, np.pi / 2, *rng.uniform(0, np.pi, 4)])
            dx, dy = _FINE * log_uniform(rng, 15, 300) * np.array([np.cos(angle), np.sin(angle)])
            draw.line((x - dx, y - dy, x + dx, y + dy), 255, width)
        elif kind < 0.6:
            radius = _FINE * log_uniform(rng, 6, 80)
            draw.ellipse((x - radius, y - radius, x + radius, y + radius), None, 255, width)
        elif kind < 0.82:
            wide, tall = _FINE * rng.uniform(1.2, 8, 2)
            draw.ellipse((x - wide, y - tall, x + wide, y + tall), 255)
        else:
            letters = "".join(map(chr, rng.integers(48, 123, rng.integers(1, 4))))
            font = ImageFont.load_default(_FINE * log_uniform(rng, 14, 50))
            draw.text((x, y), letters, 255, font, "mm", stroke_width=int(rng.integers(3)))
    return _shrunk(image)


def _texture(rng: Generator, scenes: Scenes) -> Array:
    kind = rng.random()
    if kind < 0.3:
        texture = _ripples(rng)
    else:
        if kind < 0.45:
            source = scenes.photograph(rng, SIDE, colour=False, tries=7)[..., 0]
        else:
            kinds = patterns.TEXTURES + patterns.LIKE_NOISE + (patterns.lattice,) * 2
            source = scenes.any_pattern(rng, kinds, SIDE, colour=False)[..., 0]
        texture = source - ndimage.gaussian_filter(source, log_uniform(rng, 1.8, 3.5))
    fading = np.exp(rng.choice([0, 0.5]) * _field(rng, 60))
    return rng.uniform(3, 36) * fading * texture / (texture.std() + 1e-4)


def _ripples(rng: Generator) -> Array:
    texture = np.zeros((SIDE, SIDE), np.float32)
    for _ in range(rng.choice([1, 1, 1, 2])):
        along = _PLACES[rng.integers(2)] if rng.random() < 0.2 else _along(rng)
        along = along + rng.choice([0, 1]) * rng.uniform(0, 9) * _field(rng, rng.uniform(40, 100))
        wave = np.sin(2 * np.pi * along / log_uniform(rng, 2.05, 15) + rng.uniform(0, 7))
        texture += np.tanh(3 * wave) if rng.random() < 0.15 else wave
    return texture
