"""Dense motion between denoised frames, by Lucas and Kanade 1981 on a pyramid.

Values are in units of σ. The constants were tuned on generated time-lapses.
"""

from collections.abc import Iterator

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.local_mean import local_mean, tent_mean
from texfilt.kernels.warp import warp
from texfilt.threads import parallel

_COARSEST_SIDE = 12  # of the pyramid, at least
_ROUNDS = 3  # at each of its levels
_WINDOW = 7  # of the tent within which pixels are taken to move together
_STIFFNESS = 0.008  # a squared slope; flatter places keep the flow that they had
_EDGE_STIFFNESS = 1e-3  # a share of the squared slope: nothing fixes the flow along an edge
_OUTLIER = 0.5  # a pixel that differs by this much counts half


class Motion:
    """It is found at half size, which is a quarter of the work and no less exact under noise."""

    def __init__(self, frames: Array) -> None:
        self._shape = frames.shape[1:]
        self._frames = [_halved(frame) for frame in frames]
        pairs = [(at, at + 1) for at in range(len(frames) - 1)]
        pairs += [pair[::-1] for pair in pairs]
        flows = parallel(lambda pair: _flow(*(self._frames[at] for at in pair)), pairs)
        self._steps = dict(zip(pairs, flows, strict=True))

    def flows(self, index: int, reach: int) -> Iterator[tuple[int, Array]]:
        """Each other frame within reach, and the flow from this frame to it."""
        frame = self._frames[index]
        for direction in (1, -1):
            flow, near = np.zeros((2, *frame.shape), np.float32), index
            while abs(near - index) < reach and (near, near + direction) in self._steps:
                flow = flow + [warp(each, flow) for each in self._steps[near, near + direction]]
                near += direction
                flow = _improved(flow, frame, self._frames[near])  # or the steps' errors add up
                yield near, _doubled(flow, self._shape)


def is_inside(flow: Array) -> Array:
    """Where a flow points into the frame."""
    height, width = flow.shape[1:]
    down = flow[0] + (np.arange(height, dtype=np.float32)[:, None] - (height - 1) / 2)
    right = flow[1] + (np.arange(width, dtype=np.float32) - (width - 1) / 2)
    return (np.abs(down) < height / 2) & (np.abs(right) < width / 2)


def _flow(frame: Array, other: Array) -> Array:
    if min(frame.shape) < 2 * _COARSEST_SIDE:
        flow = np.zeros((2, *frame.shape), np.float32)
    else:
        flow = _doubled(_flow(_halved(frame), _halved(other)), frame.shape)
    for _ in range(_ROUNDS):
        flow = _improved(flow, frame, other)
    return flow


def _improved(flow: Array, frame: Array, other: Array) -> Array:
    """The flow that best explains each window, with the frames taken as linear around this one."""
    moved = warp(other, flow)
    change = frame - moved
    slopes = np.array(np.gradient((frame + moved) / 2))
    trusted = slopes * (is_inside(flow) / (1 + (change / _OUTLIER) ** 2))
    squares = trusted * slopes
    stiffness = _STIFFNESS + _EDGE_STIFFNESS * squares.sum(axis=0)
    pulls = trusted * (change + (slopes * flow).sum(axis=0)) + stiffness * flow
    terms = (*(squares + stiffness), trusted[0] * slopes[1], *pulls)
    sums = np.array([tent_mean(each, _WINDOW) for each in terms])
    yy, xx, yx, y, x = sums / (sums[0] + sums[1])  # so that their products cannot overflow
    return np.array([xx * y - yx * x, yy * x - yx * y]) / (yy * xx - yx * yx)


def _halved(plane: Array) -> Array:
    return local_mean(plane, 3)[::2, ::2]


def _doubled(flow: Array, shape: tuple[int, ...]) -> Array:
    for axis, length in enumerate(shape, 1):
        places = np.arange(length)
        above = np.minimum((places + 1) // 2, flow.shape[axis] - 1)
        flow = (flow.take(places // 2, axis) + flow.take(above, axis)) / 2
    return 2 * flow
