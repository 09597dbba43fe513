"""The U-Net that the learned stage and the learned split both are.

It starts at half size, and has residual blocks at a half, a quarter and an eighth.
Their nonlinearity is the absolute value. With ReLU, most of the inner units died in training.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.network import layers
from texfilt.kernels.network.winograd import transform_weights
from texfilt.kernels.simd import aligned_empty

LEVELS = ("down0", "down1", "bottom", "up1", "up0")
MULTIPLE = 32  # of an image's sides: tiles of 4 at an eighth of the size


class UNet:
    def __init__(self, weights: Mapping[str, Array]) -> None:
        self.weights = {
            name: transform_weights(values) if values.ndim == 4 else values
            for name, values in weights.items()
        }

    def run(
        self,
        phases: Array,
        blocks: tuple[int, ...],
        head_bias: Array | float = 0,
        powers: Array | None = None,
        hints: Array | None = None,
    ) -> Array:
        """`blocks` are counted for each of LEVELS. `hints` join in at the top, `powers` below."""
        weights, counts = self.weights, dict(zip(LEVELS, blocks, strict=True))

        def convolve(name: str, x: Array, **how: Any) -> Array:
            return layers.convolve(x, weights[name], weights[f"{name}_bias"], **how)

        def level(name: str, x: Array) -> Array:
            for index in range(counts[name]):
                hidden = convolve(f"{name}_{index}a", x, rectify=True, space=spare)
                convolve(f"{name}_{index}b", hidden, onto=x)
            return x

        half = layers.convolve(phases, weights["head"], weights["head_bias"] + head_bias)
        if hints is not None:
            convolve("hints", hints, onto=half)
        spare = aligned_empty(half.size)  # for every block: fresh memory is slow to touch
        half = level("down0", half)
        quarter = level("down1", layers.halve(half, weights["halve0"]))
        eighth = layers.halve(quarter, weights["halve1"])
        if powers is not None:
            convolve("powers", powers, onto=eighth)
        eighth = level("bottom", eighth)
        quarter = level("up1", layers.double(eighth, weights["double1"], quarter))
        half = level("up0", layers.double(quarter, weights["double0"], half))
        return convolve("tail", half, space=spare)


def padded(plane: Array) -> Array:
    """Mirrored at the bottom and the right, to a size that the network takes."""
    short = [(0, -length % MULTIPLE) for length in plane.shape]
    return np.pad(plane, short, "symmetric") if short != [(0, 0)] * 2 else plane
