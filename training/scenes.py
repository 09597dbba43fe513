"""Clean pictures to train on: crops of the photographs, and generated patterns."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from texfilt.arrays import Array
from training import patterns
from training.patterns import log_uniform
from training.specimens import cells

_LUMA = np.array([0.3, 0.59, 0.11], np.float32)
_PATTERNS_OF_A_KIND = 60
_SUFFIXES = (".png", ".jpg", ".tif")


class Scenes:
    """Every picture is (side, side, 1 or 3), float32, between 0 and 1.

    Each `edition` has generated patterns of its own.
    """

    def __init__(self, folders: Sequence[Path], edition: int = 0) -> None:
        paths = []
        for folder in folders:
            found = sorted(path for path in folder.glob("*") if path.suffix in _SUFFIXES)
            if not found:
                raise SystemExit(f"{folder} holds no PNG, JPEG or TIFF photographs")
            paths += found
        self._photographs = [Image.open(path).convert("RGB") for path in paths]
        sizes = np.array([min(each.size) for each in self._photographs])
        self._shares = sizes / sizes.sum()
        self._patterns: dict[tuple[str, int], Array] = {}
        self._edition = edition

    def photograph(self, rng: Generator, side: int, colour: bool, tries: int = 1) -> Array:
        """The most detailed of `tries` crops, since much of a photograph is sky or blur."""
        crops = [self._crop(rng, self._choose(rng), side) for _ in range(tries)]
        crop = max(crops, key=lambda each: np.abs(np.diff(each[::4, :, 1])).mean())
        return self._varied(rng, crop, colour)

    def mosaic(self, rng: Generator, side: int, colour: bool) -> Array:
        """Four crops of one photograph, which stand for a sample of the whole."""
        photograph = self._choose(rng)
        rows = [[self._crop(rng, photograph, side // 2) for _ in range(2)] for _ in range(2)]
        return self._varied(rng, np.vstack([np.hstack(row) for row in rows]), colour)

    def _choose(self, rng: Generator) -> Image.Image:
        return self._photographs[rng.choice(len(self._shares), p=self._shares)]

    def _varied(self, rng: Generator, crop: Array, colour: bool) -> Array:
        if not colour:
            crop = (crop @ (_LUMA if rng.random() < 0.7 else rng.dirichlet([1] * 3)))[..., None]
        elif rng.random() < 0.5:
            grey = (crop @ _LUMA)[..., None]
            crop = (grey + rng.uniform(0.7, 1.8) * (crop - grey))[..., rng.permutation(3)]
        return _turned(rng, np.clip(crop, 0, 1) ** log_uniform(rng, 0.75, 1.3))

    def _crop(self, rng: Generator, photograph: Image.Image, side: int) -> Array:
        zoom = 1 if rng.random() < 0.45 else log_uniform(rng, 0.7, 2.2)
        reach = min(round(side * zoom), *photograph.size)
        left, top = (int(rng.integers(length - reach + 1)) for length in photograph.size)
        crop = photograph.crop((left, top, left + reach, top + reach))
        kernel = Image.Resampling.BICUBIC if rng.random() < 0.6 else Image.Resampling.LANCZOS
        return np.asarray(crop.resize((side, side), kernel), np.float32) / 255

    def pattern(self, rng: Generator, kind: patterns.Pattern, side: int, colour: bool) -> Array:
        grey = self._grey_pattern(rng, kind, side)
        if rng.random() < 0.5:
            grey = ndimage.gaussian_filter(grey, (rng.uniform(0.3, 0.8),) * 2 + (0,))
        channels = 3 if colour else 1
        if colour and kind is cells:  # each stain shows something else
            stains = [grey, *(self._grey_pattern(rng, kind, side) for _ in range(2))]
            return np.concatenate(stains, axis=2) * rng.uniform(0.2, 1, 3).astype(np.float32)
        dark, light = rng.uniform(0, 0.35, channels), rng.uniform(0.55, 1, channels)
        if kind is cells:
            dark *= rng.choice([0, 0.1, 0.5])
        elif kind is patterns.text and rng.random() < 0.5:
            light[:] = 1
        elif rng.random() < 0.25:
            dark, light = light, dark
        return (dark + (light - dark) * grey).astype(np.float32)

    def any_pattern(
        self, rng: Generator, kinds: tuple[patterns.Pattern, ...], side: int, colour: bool
    ) -> Array:
        return self.pattern(rng, kinds[rng.integers(len(kinds))], side, colour)

    def _grey_pattern(self, rng: Generator, kind: patterns.Pattern, side: int) -> Array:
        # Terrain is quick to draw, and a network would learn a few of them by heart.
        whole = kind(rng) if kind is patterns.terrain else self._kept_pattern(rng, kind)
        top, left = rng.integers(patterns.SIDE - side + 1, size=2)
        return _turned(rng, whole[top : top + side, left : left + side, None])

    def _kept_pattern(self, rng: Generator, kind: patterns.Pattern) -> Array:
        """Most patterns are slow to draw, so a few of each kind are kept and varied."""
        count = _PATTERNS_OF_A_KIND * ((*patterns.TEXTURES, *patterns.OTHERS).count(kind) or 4)
        key = kind.__name__, int(rng.integers(2 * count))
        if key not in self._patterns:
            seed = [key[1], *key[0].encode(), self._edition]
            self._patterns[key] = kind(np.random.default_rng(seed)).astype(np.float16)
        return self._patterns[key]


def _turned(rng: Generator, picture: Array) -> Array:
    picture = np.rot90(picture, int(rng.integers(4)))
    return np.ascontiguousarray(picture[::-1] if rng.random() < 0.5 else picture, np.float32)
