"""Train the learned stage of `hybrid` for white noise. Run it again to resume."""

import argparse
import functools
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from scipy import ndimage
from torch import Tensor

from texfilt.arrays import Array
from texfilt.learned.stage import DEEP, SHALLOW, USUAL, Stage
from texfilt.learned.unet import UNet
from texfilt.noise.model import FREQUENCIES
from texfilt.threads import budget
from training import stage_network
from training.fitting import Fit, Weights, parse_arguments
from training.scenes import Scenes
from training.stage_examples import Example, make_examples
from training.stage_pairs import white_pair

_BATCHES, _CROPS, _CROP_SIDE = 2, 8, 96  # a step takes its batches side by side, on threads
_FREQUENCY = np.hypot(np.fft.fftfreq(_CROP_SIDE)[:, None], np.fft.rfftfreq(_CROP_SIDE))
_BLOCK = 8  # crops keep in step with JPEG's blocks, as the tiles of a photograph do
_POOL, _FIRST_POOL = 4000, 600  # examples to draw from, at most and at first
_STEPS_A_SAVE = 250
_RATE, _DECAY = 2e-3, 0.15
# A good pilot leaves so little to learn from that a new network learns nothing. So at first the
# pilots are spoilt, and the network learns to denoise. Their share falls between these steps.
_SPOILT_STEPS = (1200, 4500)
_LEAST_ERROR = 0.06  # in σ²: keeps the logarithm from favouring flat crops
_CHROMA_SHARE = 0.5  # chroma is easier, and holds less of a picture's error


@dataclass(frozen=True)
class Course:
    """What one file of weights is taught."""

    make_examples: Callable[[Generator, Scenes, Stage], list[Example]]
    depths: tuple[tuple[int, ...], ...]  # that the steps take in turn
    extras: tuple[str, ...] = ()  # inputs beside the usual ones
    steps_a_picture: int = 2  # a picture costs a good part of a step, so each is used several times


def _spoil(crop: Array, share: float) -> Array:
    """Move an example's pilot towards a mere blur of the noisy image."""
    crop = crop.astype(np.float32)
    change = share * (ndimage.gaussian_filter(crop[0], 1) - crop[1])
    crop[1] += change
    crop[-1] -= change
    return crop


def _batch(
    rng: Generator, pool: deque[Example], step: int, refined: bool, is_new: bool
) -> list[Tensor]:
    """Crops, their conditions, and the gains that undo their whitening."""
    crops, conditions, gains = list[Array](), list[Array](), list[Array]()
    while len(crops) < _CROPS:
        example = pool[rng.integers(len(pool))]
        if example.conditions.refined != refined:
            continue
        if example.conditions.chroma and rng.random() > _CHROMA_SHARE:
            continue
        places = (example.planes.shape[1] - _CROP_SIDE) // _BLOCK + 1
        top, left = _BLOCK * rng.integers(places, size=2)
        crop = example.planes[:, top : top + _CROP_SIDE, left : left + _CROP_SIDE]
        crop = np.rot90(crop, int(rng.integers(4)), (1, 2))
        if is_new and rng.random() < np.interp(step, _SPOILT_STEPS, (1, 0)):
            crop = _spoil(crop, rng.uniform(np.interp(step, (0, _SPOILT_STEPS[1]), (1, 0)), 1))
        crops.append(crop[:, ::-1] if rng.random() < 0.5 else crop)
        conditions.append(example.conditions.as_vector())
        gain = np.exp(np.interp(_FREQUENCY, FREQUENCIES, np.log(example.spectrum)))
        gains.append(example.share * gain / np.sqrt(np.mean(gain**2)))
    return [torch.from_numpy(np.stack(each)).float() for each in (crops, conditions, gains)]


def _power(errors: Tensor, gains: Tensor) -> Tensor:
    """Of each crop's error, as it will be seen once the whitening is undone."""
    visible = torch.fft.irfft2(torch.fft.rfft2(errors) * gains)
    return visible.square().mean((1, 2)) + _LEAST_ERROR


def _loss(weights: Weights, blocks: tuple[int, ...], batch: list[Tensor]) -> Tensor:
    crops, conditions, gains = batch
    wanted = crops[:, -1]
    error = stage_network.correction(weights, blocks, crops[:, :-1], conditions) - wanted
    return (_power(error, gains) / _power(wanted, gains)).log().mean()


def _rate(name: str) -> float:
    """Biases and the ends of the residual blocks shift everything after them, so they go slower."""
    if name == "hints_bias":  # a grey picture has no hints, and skips their layer
        return 0
    return _RATE * (0.2 if name.endswith("_bias") else 0.4 if name.endswith("b") else 1)


def train(arguments: argparse.Namespace, course: Course) -> None:
    weights = stage_network.first_weights(max(course.depths), course.extras)
    if arguments.start:  # blocks that it lacks begin by adding nothing
        for name in weights:
            weights[name] *= not name.endswith("b")
    inner = [name for name, each in weights.items() if each.ndim > 2 and name != "tail"]
    fit = Fit(weights, inner, {name: _rate(name) for name in weights}, _DECAY, arguments)
    rng, picture_rng = np.random.default_rng([arguments.seed, fit.step]).spawn(2)
    scenes, network = Scenes(arguments.photographs), Stage(UNet(fit.averaged()))
    pool: deque[Example] = deque(maxlen=_POOL)
    while len(pool) < _FIRST_POOL:
        pool.extend(course.make_examples(picture_rng, scenes, network))
    maker = ThreadPoolExecutor(1)  # makes the next picture's examples beside the training
    coming = maker.submit(course.make_examples, picture_rng, scenes, network)
    progress, started = [], time.monotonic()
    while fit.step < arguments.steps:
        if fit.step % course.steps_a_picture == 0:
            pool.extend(coming.result())
            coming = maker.submit(course.make_examples, picture_rng, scenes, network)
        blocks = course.depths[fit.step % len(course.depths)]
        refined = blocks != SHALLOW
        batches = [
            _batch(rng, pool, fit.step, refined, not arguments.start) for _ in range(_BATCHES)
        ]
        loss = fit.find_gradients(functools.partial(_loss, weights, blocks), batches)
        fit.descend()
        progress.append(-10 * loss / np.log(10))
        if fit.step % _STEPS_A_SAVE == 0 or fit.step == arguments.steps:
            fit.save()
            network, minutes = Stage(UNet(fit.averaged())), (time.monotonic() - started) / 60
            print(
                f"step {fit.step}: {np.mean(progress):.3f} dB gained, {minutes:.1f} min", flush=True
            )
            progress.clear()


if __name__ == "__main__":
    examples = functools.partial(make_examples, white_pair)
    course = Course(examples, (SHALLOW, USUAL, DEEP, USUAL), ("hints",))
    with budget(None):
        train(parse_arguments(__doc__, "stage", steps=40_000), course)
