"""The U-Net's layers as PyTorch functions, on kernels that train twice as fast as its own."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from texfilt.arrays import Array
from texfilt.kernels.jit import helper, kernel
from texfilt.kernels.network import layers
from texfilt.kernels.network.relay import Band
from texfilt.kernels.network.winograd import (
    BATCH,
    SCRATCH,
    SLOT,
    TILE_SPACE,
    WEIGHT_TRANSFORM,
    WIDEST,
    fetch,
    locate,
    transform_inputs,
    unread_corner,
)
from texfilt.kernels.products import product_by_sixes
from texfilt.kernels.simd import LANES, aligned_empty, aligned_zeros, load, spread, store
from texfilt.threads import parallel

_BOTH_AXES = np.kron(WEIGHT_TRANSFORM, WEIGHT_TRANSFORM)
_FLIPPED = _BOTH_AXES[:, ::-1]


@helper
def _spread_four(source: Array, at: int, gap: int, target: Array, to: int, step: int) -> None:
    """The transpose of the output transform."""
    a, b = load(source, at), load(source, at + gap)
    c, d = load(source, at + 2 * gap), load(source, at + 3 * gap)
    even, odd = a + spread(4) * c, spread(2) * b + spread(8) * d
    store(target, to, a)
    store(target, to + step, a + c + (b + d))
    store(target, to + 2 * step, a + c - (b + d))
    store(target, to + 3 * step, even + odd)
    store(target, to + 4 * step, even - odd)
    store(target, to + 5 * step, d)


@kernel
def _add_weight_gradient(
    features: Array, gradient: Array, height: int, result: Array, scratch: Array
) -> None:
    rows, width, outputs = gradient.shape
    inputs, tiles = features.shape[2], rows * width // 16
    left, right = scratch[0], scratch[1]
    for start in range(0, tiles, BATCH):
        count = min(BATCH, tiles - start)
        transform_inputs(features, height, start, count, left, 0)
        for index in range(count):
            corner = locate(gradient, start + index)
            for channel in range(0, outputs, LANES):
                for j in range(4):
                    at, to = corner + j * outputs + channel, TILE_SPACE + j * LANES
                    _spread_four(gradient, at, width * outputs, right, to, 4 * LANES)
                for i in range(6):
                    at, to = TILE_SPACE + 4 * i * LANES, 6 * i * SLOT + index * outputs + channel
                    _spread_four(right, at, LANES, right, to, SLOT)
        for slot in range(36):
            coming = start + BATCH + slot  # as in `convolve_tiles`, each slot fetches a tile
            corners = unread_corner(features, coming), locate(gradient, coming)
            for block in range((inputs + 5) // 6):
                if slot < BATCH and block < 8:
                    at = block // 2 * width + block % 2 * 2  # two of its pixels
                    fetch(features, corners[0] + at * inputs, 2 * inputs)
                    fetch(gradient, corners[1] + at * outputs, 2 * outputs)
                a, b = (slot * SLOT + 6 * block, 1, WIDEST), (slot * SLOT, outputs)
                c = ((slot * result.shape[1] + 6 * block) * outputs, outputs)
                product_by_sixes(left, a, right, b, result, c, (6, count, outputs), True)


def _transformed(weights: Tensor, transform: Array) -> Array:
    return layers.dense(transform, weights.reshape(9, -1).numpy()).reshape(6, 6, *weights.shape[2:])


def _convolved(x: Tensor, transformed: Array, bias: Array) -> Tensor:
    rows = x.flatten(0, 1).numpy()
    result = aligned_empty(*rows.shape[:2], len(bias))
    layers.convolve(transformed, bias, rows, result, Band(0, len(rows), x.shape[1]))
    return torch.from_numpy(result.reshape(*x.shape[:3], -1))


def _of_weights(x: Tensor, gradient: Tensor) -> Tensor:
    inputs, outputs = x.shape[3], gradient.shape[3]
    slots = aligned_zeros(36, inputs + -inputs % 6, outputs)
    rows = x.flatten(0, 1).numpy(), gradient.flatten(0, 1).numpy()
    _add_weight_gradient(*rows, x.shape[1], slots, aligned_zeros(2, SCRATCH))
    taps = layers.dense(_BOTH_AXES.T, slots.reshape(36, -1))
    return torch.from_numpy(taps.reshape(3, 3, -1, outputs)[:, :, :inputs])


def _of_features(weights: Tensor, gradient: Tensor) -> Tensor:
    reverse = _transformed(weights.transpose(2, 3), _FLIPPED)
    no_bias = np.zeros(weights.shape[2], np.float32)
    return _convolved(gradient, reverse, no_bias)


class Convolution(torch.autograd.Function):
    """Features are (images, height, width, channels), and weights (3, 3, inputs, outputs)."""

    @staticmethod
    def forward(context: Any, x: Tensor, weights: Tensor, bias: Tensor) -> Tensor:
        x, weights = x.detach().contiguous(), weights.detach()
        context.kept = x, weights
        return _convolved(x, _transformed(weights, _BOTH_AXES), bias.detach().numpy())

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        (x, weights), gradient = context.kept, gradient.contiguous()
        if not context.needs_input_grad[0]:
            return None, _of_weights(x, gradient), gradient.sum((0, 1, 2))
        halves = ((_of_features, weights), (_of_weights, x))
        of_x, of_weights = parallel(lambda half: half[0](half[1], gradient), halves)
        return of_x, of_weights, gradient.sum((0, 1, 2))


@kernel
def _with_signs(gradient: Array, x: Array, result: Array) -> None:
    for i in range(len(result)):
        result[i] = gradient[i] * np.copysign(np.float32(1), x[i])


class Magnitude(torch.autograd.Function):
    """The absolute value. PyTorch's own gradient of it takes as long as a convolution."""

    @staticmethod
    def forward(context: Any, x: Tensor) -> Tensor:
        context.x = x.detach()
        return x.abs()

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:
        result = torch.empty(gradient.shape)
        _with_signs(*(each.reshape(-1).numpy() for each in (gradient, context.x, result)))
        return result
