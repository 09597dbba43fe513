"""Average each frame of a time-lapse with its neighbours, moved into its place.

Patches are too small to be tracked through smooth places, and dense motion is not. Arrays are
(planes, frames, height, width), in units of σ. The constants were tuned on generated time-lapses.
"""

from typing import NamedTuple

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.local_mean import tent_mean
from texfilt.kernels.warp import warp, warp_nearest
from texfilt.methods.hybrid.motion import Motion, is_inside
from texfilt.threads import parallel

# A neighbour counts less as its squared difference passes the first, plus the second times that
# between a frame's result and its pilot, which shows how unsure the result is.
_LEAST_TOLERANCE, _TOLERANCE_OF_DOUBT = 0.04, 1.5
_FADE = 0.87  # of a neighbour's weight, with each frame of distance
_LIKENESS_SIDE, _NOISE_SIDE = 7, 5  # of the tents over which each is averaged
_BRIGHTNESS_SIDE = 41  # over this, a frame's own mean is exact enough to need no neighbour's


class Fused(NamedTuple):
    restored: Array
    noisy: Array
    sigma: Array  # (frames, height, width): of the noise that is left in `noisy`


def fuse(noisy: Array, pilot: Array, restored: Array, reach: int) -> Fused:
    """`pilot` was restored frame by frame, and `restored` with the frames around."""
    motion, removed = Motion(restored[0]), noisy - restored
    result = Fused(np.empty_like(noisy), np.empty_like(noisy), np.empty_like(noisy[0]))

    def fuse_frame(index: int) -> None:
        frame = restored[:, index]
        tolerance = _LEAST_TOLERANCE + _TOLERANCE_OF_DOUBT * _power(frame - pilot[:, index])
        change, noise = np.zeros_like(frame), removed[:, index].copy()
        weights, squared_weights = np.ones_like(frame[0]), np.ones_like(frame[0])
        for near, flow in motion.flows(index, reach):
            difference = np.array([warp(plane, flow) for plane in restored[:, near]]) - frame
            likeness = np.exp(-_power(difference) / tolerance)
            weight = likeness * is_inside(flow) * _FADE ** abs(near - index)
            change += weight * difference
            noise += weight * [warp_nearest(plane, flow) for plane in removed[:, near]]
            weights += weight
            squared_weights += weight**2
        change, noise = change / weights, noise / weights
        drift = change + noise - removed[:, index]
        change -= [tent_mean(plane, _BRIGHTNESS_SIDE) for plane in drift]
        result.restored[:, index], result.noisy[:, index] = frame + change, frame + change + noise
        result.sigma[index] = tent_mean(np.sqrt(squared_weights) / weights, _NOISE_SIDE)

    list(parallel(fuse_frame, range(noisy.shape[1])))
    return result


def _power(planes: Array) -> Array:
    return tent_mean(np.sum(planes**2, axis=0), _LIKENESS_SIDE)
