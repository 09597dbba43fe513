"""The network of `texfilt.learned.stage`, in PyTorch."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from texfilt.learned import cues
from texfilt.learned.stage import OUTPUT_GAIN
from training import unet
from training.convolution import Convolution
from training.fitting import Weights

_WIDTHS = (48, 64, 96)  # channels at each size
_CONDITIONS, _POWERS = 2, 16


def first_weights(blocks: tuple[int, ...], extras: tuple[str, ...]) -> Weights:
    weights = unet.first_weights(_WIDTHS, blocks)
    for name in extras:
        weights |= unet.convolution(name, unet.PHASES, _WIDTHS[0], 0)
    weights["conditions"] = 0.2 * torch.randn(_CONDITIONS, _WIDTHS[0])
    return weights | unet.convolution("powers", _POWERS, _WIDTHS[2], 0.1)


def _cues(inputs: Tensor) -> tuple[Tensor, Tensor]:
    residuals, powers = [], []
    for noisy, pilot in inputs.numpy()[:, :2]:
        residuals.append(cues.residuals(noisy, pilot))
        powers.append(cues.powers(*residuals[-1], pilot))
    return torch.from_numpy(np.array(residuals)), torch.from_numpy(np.array(powers))


def correction(
    weights: Weights,
    blocks: tuple[int, ...],
    inputs: Tensor,
    conditions: Tensor,
    convolve_with: unet.Convolve = Convolution.apply,
) -> Tensor:
    """(images, 4 inputs, 4 hints and a lead, height, width) to (images, height, width)."""
    residuals, powers = _cues(inputs)
    bias = (conditions @ weights["conditions"])[:, None, None]
    extras = {"hints": inputs[:, 4:8], "lead": functional.pad(inputs[:, 8:], (0, 0, 0, 0, 0, 3))}
    extras = {name: planes for name, planes in extras.items() if name in weights}
    made = unet.run(weights, inputs[:, :4], blocks, bias, powers, convolve_with, **extras)
    drawn, gate, shares = made[:, 0], made[:, 1], made[:, 2:]
    return OUTPUT_GAIN * (drawn * (1 + gate.clamp(-1, 1)) + (shares * residuals).sum(1))
