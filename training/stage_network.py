"""The network of `texfilt.learned.stage`, in PyTorch."""

import numpy as np
import torch
from torch import Tensor

from texfilt.learned import cues
from texfilt.learned.stage import OUTPUT_GAIN
from training import unet
from training.convolution import Convolution
from training.fitting import Weights

_WIDTHS = (48, 64, 96)  # channels at each size
_CONDITIONS, _POWERS = 2, 16


def first_weights(blocks: tuple[int, ...], has_hints: bool) -> Weights:
    weights = unet.first_weights(_WIDTHS, blocks)
    if has_hints:
        weights |= unet.convolution("hints", unet.PHASES, _WIDTHS[0], 0)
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
    """(images, 4 inputs and 4 hints, height, width) to (images, height, width)."""
    residuals, powers = _cues(inputs)
    bias = (conditions @ weights["conditions"])[:, None, None]
    hints = inputs[:, 4:] if "hints" in weights else None
    made = unet.run(weights, inputs[:, :4], blocks, bias, powers, hints, convolve_with)
    drawn, gate, shares = made[:, 0], made[:, 1], made[:, 2:]
    return OUTPUT_GAIN * (drawn * (1 + gate.clamp(-1, 1)) + (shares * residuals).sum(1))
