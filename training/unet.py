"""The network of `texfilt.learned.unet`, in PyTorch."""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

from texfilt.learned.unet import LEVELS
from training.convolution import Convolution, Magnitude
from training.fitting import Weights

PHASES = 16  # four inputs, or four outputs, at each pixel of a 2 by 2 block
Convolve = Callable[[Tensor, Tensor, Tensor], Tensor]


def convolution(name: str, inputs: int, outputs: int, gain: float) -> Weights:
    taps = torch.randn(3, 3, inputs, outputs) * gain / (9 * inputs) ** 0.5
    return {name: taps, f"{name}_bias": torch.zeros(outputs)}


def first_weights(widths: tuple[int, int, int], blocks: tuple[int, ...]) -> Weights:
    weights = convolution("head", PHASES, widths[0], 1)
    weights |= convolution("tail", widths[0], PHASES, 0.3)
    for name, count, width in zip(LEVELS, blocks, widths + widths[1::-1], strict=True):
        for index in range(count):
            weights |= convolution(f"{name}_{index}a", width, width, 1.2)
            weights |= convolution(f"{name}_{index}b", width, width, 0.2)
    for level in range(2):
        fine, coarse = widths[level : level + 2]
        weights[f"halve{level}"] = torch.randn(2, 2 * fine, coarse) / (4 * fine) ** 0.5
        weights[f"double{level}"] = torch.randn(2, coarse, 2 * fine) * 0.5 / coarse**0.5
    return weights


def run(
    weights: Weights,
    planes: Tensor,
    blocks: tuple[int, ...],
    head_bias: Tensor | float = 0,
    powers: Tensor | None = None,
    convolve_with: Convolve = Convolution.apply,
    **extras: Tensor,
) -> Tensor:
    """From (images, 4, height, width) to the same."""
    counts = dict(zip(LEVELS, blocks, strict=True))

    def convolve(name: str, x: Tensor) -> Tensor:
        return convolve_with(x, weights[name], weights[f"{name}_bias"])

    def level(name: str, x: Tensor) -> Tensor:
        for index in range(counts[name]):
            hidden = Magnitude.apply(convolve(f"{name}_{index}a", x))
            x = x + convolve(f"{name}_{index}b", hidden)
        return x

    half = convolve("head", _phases(planes)) + head_bias
    for name, extra in extras.items():
        half = half + convolve(name, _phases(extra))
    half = level("down0", half)
    quarter = level("down1", _halve(half, weights["halve0"]))
    eighth = _halve(quarter, weights["halve1"])
    eighth = level("bottom", eighth if powers is None else eighth + convolve("powers", powers))
    quarter = level("up1", _double(eighth, weights["double1"], quarter))
    half = level("up0", _double(quarter, weights["double0"], half))
    return torch.pixel_shuffle(convolve("tail", half).permute(0, 3, 1, 2), 2)


def _phases(planes: Tensor) -> Tensor:
    return torch.pixel_unshuffle(planes, 2).permute(0, 2, 3, 1)


def _halve(x: Tensor, mix: Tensor) -> Tensor:
    taps = mix.unflatten(1, (2, -1)).permute(3, 2, 0, 1)
    return functional.conv2d(x.permute(0, 3, 1, 2), taps, stride=2).permute(0, 2, 3, 1)


def _double(x: Tensor, mix: Tensor, onto: Tensor) -> Tensor:
    taps = mix.unflatten(2, (2, -1)).permute(1, 3, 0, 2)
    doubled = functional.conv_transpose2d(x.permute(0, 3, 1, 2), taps, stride=2)
    return onto + doubled.permute(0, 2, 3, 1)
