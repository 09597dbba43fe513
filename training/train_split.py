"""Train the learned split into cartoon and texture. Run it again to resume."""

from collections import deque

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from texfilt.arrays import Array
from texfilt.learned import split
from texfilt.threads import budget
from training import unet
from training.convolution import Convolution
from training.fitting import Fit, Weights, parse_arguments
from training.scenes import Scenes
from training.split_examples import SIDE, make_example

_WIDTHS = (32, 48, 64)
_CROPS, _CROP_SIDE = 6, 96
_POOL, _FIRST_POOL, _NEW_A_STEP = 6000, 100, 2
_STEPS_A_SAVE = 500
_RATE, _DECAY = 4e-3, 0.03
_UNIT = 20  # grey levels, so that the inputs are near 1
_LEAST_ERROR = (1.8 / _UNIT) ** 2  # keeps the logarithm from favouring flat crops


def texture(
    weights: Weights, inputs: Tensor, convolve_with: unet.Convolve = Convolution.apply
) -> Tensor:
    """As `texfilt.learned.split` makes it."""
    made = unet.run(weights, inputs, split.BLOCKS, convolve_with=convolve_with)
    votes, against = made[:, 1].abs(), made[:, 2].abs()
    return made[:, 0] + inputs[:, split.GATED] * votes / (votes + against + 1e-4)


def _example(rng: Generator, scenes: Scenes) -> Array:
    picture, wanted = (each.astype(np.float32) / _UNIT for each in make_example(rng, scenes))
    return np.array([*split.inputs(picture), wanted], np.float16)


def _crop(rng: Generator, example: Array) -> Array:
    top, left = rng.integers(-8, SIDE - _CROP_SIDE + 9, size=2).clip(0, SIDE - _CROP_SIDE)
    crop = example[:, top : top + _CROP_SIDE, left : left + _CROP_SIDE]
    crop = np.rot90(crop, int(rng.integers(4)), (1, 2))[:, :: rng.choice([-1, 1])]
    sign = rng.choice([-1, 1])
    return crop * np.array([sign, sign, sign, 1, sign], np.float32)[:, None, None]


def main() -> None:
    arguments = parse_arguments(__doc__, "split", steps=25_000)
    weights = unet.first_weights(_WIDTHS, split.BLOCKS)
    inner = [name for name, each in weights.items() if each.ndim > 2 and name != "tail"]
    rates = {name: 0 if name.endswith("_bias") else _RATE for name in weights}
    fit = Fit(weights, inner, rates, _DECAY, arguments)
    rng, scenes = np.random.default_rng([arguments.seed, fit.step]), Scenes(arguments.photographs)
    pool = deque((_example(rng, scenes) for _ in range(_FIRST_POOL)), _POOL)
    errors = []
    while fit.step < arguments.steps:
        pool.extend(_example(rng, scenes) for _ in range(_NEW_A_STEP))
        chosen = rng.integers(len(pool), size=_CROPS)
        crops = torch.from_numpy(np.array([_crop(rng, pool[index]) for index in chosen]))
        powers = (texture(weights, crops[:, :4]) - crops[:, 4]).square().mean((1, 2))
        (powers + _LEAST_ERROR).log().mean().backward()
        fit.descend()
        errors += (_UNIT * powers.detach().sqrt()).tolist()
        if fit.step % _STEPS_A_SAVE == 0 or fit.step == arguments.steps:
            fit.save()
            print(f"step {fit.step}: the median error is {np.median(errors):.2f}", flush=True)
            errors.clear()


if __name__ == "__main__":
    with budget(None):
        main()
