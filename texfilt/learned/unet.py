"""The U-Net that the learned stage and the learned split both are.

It starts at half size, and has residual blocks at a half, a quarter and an eighth.
Their nonlinearity is the absolute value. With ReLU, most of the inner units died in training.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.network import layers, phases
from texfilt.kernels.network.relay import Band, Features, Relay
from texfilt.kernels.network.winograd import transform_weights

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
        planes: list[Array],
        blocks: tuple[int, ...],
        join: Callable[[Array, Band], None],
        head_bias: Array | float = 0,
        powers: Array | None = None,
        **extras: list[Array],
    ) -> None:
        """`join` is given the last layer's features, band by band.

        `blocks` are counted for each of LEVELS. `extras` join in at the top, and `powers` below.
        """
        weights, counts = self.weights, dict(zip(LEVELS, blocks, strict=True))
        relay = Relay(len(planes[0]) // 2, planes[0].shape[1] // 2)
        half = Features(weights["head"].shape[-1])
        quarter = Features(weights["halve0"].shape[-1], scale=2)
        eighth = Features(weights["halve1"].shape[-1], scale=4)

        def convolution(name: str, bias: Array | float = 0, **how: Any) -> partial[None]:
            return partial(layers.convolve, weights[name], weights[f"{name}_bias"] + bias, **how)

        def take_in(planes: list[Array], layer: partial[None]) -> None:
            split = relay.spare(phases.CHANNELS)
            relay.add(partial(phases.split_phases, planes), split)
            relay.add(layer, split, half, reaches=True)

        def level(name: str, x: Features) -> None:
            for index in range(counts[name]):
                hidden = relay.spare(x.channels, x.scale)
                relay.add(convolution(f"{name}_{index}a", rectify=True), x, hidden, reaches=True)
                relay.add(convolution(f"{name}_{index}b", add=True), hidden, x, reaches=True)

        take_in(planes, convolution("head", head_bias))
        for name, extra in extras.items():
            take_in(extra, convolution(name, add=True))
        level("down0", half)
        relay.add(partial(layers.halve, weights["halve0"]), half, quarter)
        level("down1", quarter)
        relay.add(partial(layers.halve, weights["halve1"]), quarter, eighth)
        if powers is not None:
            relay.add(partial(convolution("powers", add=True), powers), eighth)
        level("bottom", eighth)
        relay.add(partial(layers.double, weights["double1"]), eighth, quarter)
        level("up1", quarter)
        relay.add(partial(layers.double, weights["double0"]), quarter, half)
        level("up0", half)
        made = relay.spare(phases.CHANNELS)
        relay.add(convolution("tail"), half, made, reaches=True)
        relay.add(join, made)
        relay.run()


def padded(plane: Array) -> Array:
    """Mirrored at the bottom and the right, to a size that the network takes."""
    short = [(0, -length % MULTIPLE) for length in plane.shape]
    return np.pad(plane, short, "symmetric") if short != [(0, 0)] * 2 else plane
