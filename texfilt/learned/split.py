"""The learned split: what repeats in a plane, with periods of up to about 12 pixels.

The network has no biases, so it follows any contrast, and needs to know no range or σ.
"""

import functools

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.local_mean import local_mean, tent_mean
from texfilt.kernels.network.phases import join_texture
from texfilt.learned.unet import UNet, padded
from texfilt.learned.weights import load

BLOCKS = (0, 1, 2, 1, 1)
GATED = 1  # the input of which the network takes a share


def inputs(plane: Array) -> list[Array]:
    """The plane less its mean at three sizes, and the strength of its detail."""
    fine = local_mean(plane, 3)
    middle = tent_mean(fine, 7)
    detail = plane - middle
    return [plane - fine, detail, plane - local_mean(middle, 21), local_mean(np.abs(detail), 5)]


@functools.cache
def shipped() -> UNet:
    return UNet(load("split"))


def texture(plane: Array) -> Array:
    planes = inputs(padded(plane))
    result = np.empty_like(planes[GATED])
    shipped().run(planes, BLOCKS, functools.partial(join_texture, planes[GATED], result))
    return result[: plane.shape[0], : plane.shape[1]]
