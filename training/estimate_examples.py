"""Examples for the noise estimate: the features of a simulated picture, and its true noise."""

import functools
from pathlib import Path

import numpy as np
from numpy.random import Generator

from texfilt.arrays import Array
from texfilt.noise.cells import TILE, Range, as_cells
from texfilt.noise.looks import Viewer, Weights
from texfilt.noise.network import FACTS
from training.labels import true_noise
from training.patterns import log_uniform
from training.scenes import Scenes
from training.simulator import Shots, simulate

SIDE = 128
EXAMPLES_A_FILE = 1000
_FILES_AN_EDITION = 45  # of patterns, which take as long to draw as seven files do
_CLIPPED = 0.01  # the share of the values under black from which clipping shifts a mean visibly


def as_tiles(picture: Array) -> Array:
    across = len(picture) // TILE
    split = picture.reshape(across, TILE, across, TILE, -1)
    return split.transpose(4, 0, 2, 1, 3).reshape(-1, across**2, TILE, TILE)


def _add_blank(rng: Generator, picture: Array) -> None:
    """A border, a mask or a burnt-out sky, which says nothing of the noise."""
    view = np.rot90(picture, int(rng.integers(4)))
    level = rng.choice([picture.min(), picture.max(), picture.mean()])
    view[: rng.integers(4, SIDE * 2 // 3), : rng.integers(SIDE // 2, 2 * SIDE)] = level


def facts_of(shots: Shots) -> dict[str, bool]:
    return {
        "noisy": bool((shots.values[1] != shots.values[2]).mean() > 0.02),
        "white": shots.is_white,
        "constant": shots.is_constant,
        "by_place": shots.gains is not None,
        "clipped_at_black": bool(np.mean(shots.values[1] < shots.black_point) > _CLIPPED),
        "rician": shots.quadrature is not None,
    }


def _example(rng: Generator, scenes: Scenes, weights: Weights) -> dict[str, Array] | None:
    shots = simulate(rng, scenes, SIDE)
    picture = shots.stored()[1]
    if rng.random() < 0.07:
        _add_blank(rng, picture)
    tiles = as_tiles(picture)
    if not np.ptp(tiles, axis=(1, 2, 3)).all():
        return None
    viewer = Viewer.of(tiles, weights)
    extent, channels = viewer.extent, len(tiles)
    if rng.random() < 0.2:  # the rest of a larger image is brighter or darker than these tiles
        up, down = (rng.choice([0, extent.span * log_uniform(rng, 0.05, most)]) for most in (6, 1))
        span = extent.span + (down + up) * rng.uniform(0.5, 1)
        extent = Range(extent.low - down, extent.high + up, span)
    truth, facts = true_noise(shots, extent, viewer.tone), facts_of(shots)
    gains = np.ones((SIDE, SIDE)) if shots.gains is None else shots.gains
    return {
        "features": Viewer(viewer.tone, extent, weights).features(tiles),
        "curves": np.broadcast_to(np.log(truth.curves / extent.span), (3, truth.curves.shape[1])),
        "blocks": np.pad(truth.blocks, ((0, 3 - channels), (0, 0))),
        "spectra": np.pad(np.log(truth.spectra), ((0, 3 - channels), (0, 0))),
        "gains": np.log(as_cells(as_tiles(gains[..., None]))[0]).mean(axis=2),
        "facts": np.array([facts[name] for name in FACTS]),
        "is_colour": np.array(channels == 3),
    }


_scenes = functools.lru_cache(1)(Scenes)  # one for each process


def make_file(
    photographs: tuple[Path, ...], weights: Weights, seed: int, folder: Path, index: int
) -> Path:
    """Simulate a file of examples, unless it is there. `weights` take their first look."""
    if (path := folder / f"examples-{seed}-{index}.npz").exists():
        return path
    rng, made = np.random.default_rng([seed, index]), list[dict[str, Array]]()
    scenes = _scenes(photographs, index // _FILES_AN_EDITION)
    while len(made) < EXAMPLES_A_FILE:
        made += filter(None, [_example(rng, scenes, weights)])
    arrays = {name: np.array([each[name] for each in made], np.float16) for name in made[0]}
    np.savez(part := path.with_suffix(".part.npz"), allow_pickle=False, **arrays)
    return part.replace(path)
