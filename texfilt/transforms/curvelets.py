"""The uniform discrete curvelet transform of the `curvelets` package."""

import functools
from typing import Any

import numpy as np
from curvelets.numpy import UDCT

from texfilt.arrays import Array
from texfilt.transforms.borders import mirror
from texfilt.transforms.rules import shrink_coefficients


@functools.lru_cache(maxsize=4)
def _plan(shape: tuple[int, ...], scales: int) -> tuple[UDCT, Any]:
    """The transform, and each wedge's noise. An impulse has the flat spectrum of white noise."""
    transform = UDCT(shape=shape, num_scales=scales, wedges_per_direction=3)
    impulse = np.zeros(shape, np.float32)
    impulse[0, 0] = np.sqrt(impulse.size)
    noise = [
        [[float(np.sqrt(np.mean(np.abs(wedge) ** 2))) for wedge in cone] for cone in scale]
        for scale in transform.forward(impulse)
    ]
    return transform, noise


def shrink(image: Array, threshold: float, rule: str, scales: int = 4) -> Array:
    padded, inside = mirror(image, max(3 * 2**scales, 16), 2**scales)  # past the widest curvelet
    transform, noise = _plan(padded.shape, scales)
    bands = transform.forward(padded)
    for scale in range(1, scales):
        for cone, deviations in zip(bands[scale], noise[scale], strict=True):
            for wedge, deviation in enumerate(deviations):
                cone[wedge] = shrink_coefficients(cone[wedge], threshold * deviation, rule)
    return transform.backward(bands)[inside].astype(np.float32)
