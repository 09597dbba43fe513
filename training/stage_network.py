"""The network of `texfilt.learned.stage`, in PyTorch."""

import numpy as np
import torch
from torch import Tensor

from texfilt.learned import cues
from texfilt.learned.stage import BLOCKS, OUTPUT_GAIN
from training import unet
from training.convolution import Convolution
from training.fitting import Weights

_WIDTHS = (48, 64, 96)  # channels at each size
_CONDITIONS, _POWERS = 2, 16


def first_weights(name: str) -> Weights:
    weights = unet.first_weights(_WIDTHS, BLOCKS[name][1])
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
    name: str,
    inputs: Tensor,
    conditions: Tensor,
    convolve_with: unet.Convolve = Convolution.apply,
) -> Tensor:
    """(images, 4, height, width) to (images, height, width). All are refined, or none is."""
    blocks = BLOCKS[name][int(conditions[0, 0])]
    residuals, powers = _cues(inputs)
    bias = (conditions @ weights["conditions"])[:, None, None]
    made = unet.run(weights, inputs, blocks, bias, powers, convolve_with)
    drawn, gate, shares = made[:, 0], made[:, 1], made[:, 2:]
    return OUTPUT_GAIN * (drawn * (1 + gate.clamp(-1, 1)) + (shares * residuals).sum(1))
