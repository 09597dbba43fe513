"""The network of `texfilt.learned.stage`, in PyTorch."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from texfilt.learned import cues
from texfilt.learned.stage import BLOCKS, FIRST_BLOCKS, OUTPUT_GAIN, WIDTHS
from training.convolution import Convolution
from training.fitting import Weights

_CONDITIONS = 3
_PHASES = 16  # four inputs, or four outputs, at each pixel of a 2 by 2 block
_POWERS = 16


def first_weights() -> Weights:
    weights = {}

    def convolution(name: str, inputs: int, outputs: int, gain: float) -> None:
        weights[name] = torch.randn(3, 3, inputs, outputs) * gain / (9 * inputs) ** 0.5
        weights[f"{name}_bias"] = torch.zeros(outputs)

    convolution("head", _PHASES, WIDTHS[0], 1)
    weights["conditions"] = 0.2 * torch.randn(_CONDITIONS, WIDTHS[0])
    convolution("powers", _POWERS, WIDTHS[2], 0.1)
    convolution("tail", WIDTHS[0], _PHASES, 0.3)
    for (name, count), width in zip(BLOCKS.items(), WIDTHS + WIDTHS[1::-1], strict=True):
        for index in range(count):
            convolution(f"{name}_{index}a", width, width, 1.2)
            convolution(f"{name}_{index}b", width, width, 0.2)
    for level in range(2):
        fine, coarse = WIDTHS[level : level + 2]
        weights[f"halve{level}"] = torch.randn(2, 2 * fine, coarse) / (4 * fine) ** 0.5
        weights[f"double{level}"] = torch.randn(2, coarse, 2 * fine) * 0.5 / coarse**0.5
    return weights


def _cues(seen: Tensor) -> tuple[Tensor, Tensor]:
    residuals, powers = [], []
    for noisy, pilot in seen.numpy()[:, :2]:
        residuals.append(cues.residuals(noisy, pilot))
        powers.append(cues.powers(*residuals[-1], pilot))
    return torch.from_numpy(np.array(residuals)), torch.from_numpy(np.array(powers))


def correction(
    weights: Weights,
    seen: Tensor,
    conditions: Tensor,
    convolution: Callable[[Tensor, Tensor, Tensor], Tensor] = Convolution.apply,
) -> Tensor:
    """(images, 4, height, width) to (images, height, width)."""
    refined = conditions[:, 0, None, None, None]

    def convolve(name: str, x: Tensor) -> Tensor:
        return convolution(x, weights[name], weights[f"{name}_bias"])

    def blocks(name: str, x: Tensor) -> Tensor:
        for index in range(BLOCKS[name]):
            change = convolve(f"{name}_{index}b", convolve(f"{name}_{index}a", x).abs())
            x = x + (change if index < FIRST_BLOCKS[name] else refined * change)
        return x

    def halve(x: Tensor, mix: Tensor) -> Tensor:
        images, height, width, _ = x.shape
        pairs = x.reshape(images, height // 2, 2, width // 2, -1).transpose(2, 3)
        return pairs.flatten(3) @ mix.flatten(0, 1)

    def double(x: Tensor, mix: Tensor, onto: Tensor) -> Tensor:
        pairs = (x @ mix.transpose(0, 1).flatten(1)).unflatten(3, (2, -1)).transpose(2, 3)
        return (onto.reshape(pairs.shape) + pairs).reshape(onto.shape)

    residuals, powers = _cues(seen)
    phases = torch.pixel_unshuffle(seen, 2).permute(0, 2, 3, 1)
    told = (conditions @ weights["conditions"])[:, None, None]
    half = blocks("down0", convolve("head", phases) + told)
    quarter = blocks("down1", halve(half, weights["halve0"]))
    eighth = blocks("bottom", halve(quarter, weights["halve1"]) + convolve("powers", powers))
    quarter = blocks("up1", double(eighth, weights["double1"], quarter))
    half = blocks("up0", double(quarter, weights["double0"], half))
    made = torch.pixel_shuffle(convolve("tail", half).permute(0, 3, 1, 2), 2)
    drawn, gate, shares = made[:, 0], made[:, 1], made[:, 2:]
    return OUTPUT_GAIN * (drawn * (1 + gate.clamp(-1, 1)) + (shares * residuals).sum(1))
