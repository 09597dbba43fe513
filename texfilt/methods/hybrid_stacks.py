"""`hybrid` for volumes and time-lapses, whose arrays are (planes, slices, height, width).

Slices that were restored one by one are the pilot for ridge passes on groups from the whole stack.
"""

from dataclasses import replace

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.local_mean import tent_mean
from texfilt.kernels.stack_groups import SMALLEST_SIDE, Boxes, Shape, ridge
from texfilt.methods import cuts
from texfilt.methods.fusion import Fused, fuse
from texfilt.methods.hybrid_passes import Plan, at_least
from texfilt.methods.method import Voxel

_BOX_SHAPES = ((4, 4, 4), (3, 4, 5), (2, 5, 6), (1, 8, 8), (7, 3, 3), (4, 2, 8), (4, 8, 2))
_MOST_STRETCHED = 2.5  # cuts whose pixels are longer than this look like no picture
_VOLUME_REACH, _TIME_REACH = 4, 7  # slices that are searched on each side
# A slice's pilot has errors of its own, which mislead the first search unless it compares more
# than the box: this many pixels around it. These were tuned on generated stacks.
_VOLUME_SURROUND, _TIME_SURROUND = 1, 4
_TRACK_SIZE = 16  # a patch and its best match in each frame within reach
_FEEDBACK_FALL = 0.7  # of the noise put back, from one pass to the next
_LATER_PENALTY = 1.5  # over the first pass's, since the pilot's errors add to the noise put back
_NOISE_LEFT = 0.2  # in σ, after the ridge passes; tuned on generated time-lapses
_BASE_SIDE = 9  # of the tent whose mean is set aside, so that scaling makes no false edges


def restore_volume(noisy: Array, plan: Plan, voxel: Voxel) -> Array:
    """The pilot is the mean of the volume restored in cuts across each axis."""
    axes = [0] + [axis for axis in (1, 2) if _is_worth_cutting(noisy.shape[1:], voxel, axis)]
    pilot = np.mean([cuts.restore(noisy, plan, axis) for axis in axes], axis=0)
    fitting = [shape for shape in _BOX_SHAPES if shape[0] <= noisy.shape[1]]
    shape = min(fitting, key=lambda each: np.ptp(np.log(np.multiply(each, voxel))))
    boxes = _boxes(shape, plan, _VOLUME_REACH, follows=False)
    return _refine(noisy, pilot, plan, replace(boxes, size=32, surround=_VOLUME_SURROUND), boxes)


def restore_frames(noisy: Array, plan: Plan) -> Array:
    """A patch lies in one frame, so a brief event matches nothing beside it and leaves no ghost."""
    pilot = cuts.restore(noisy, plan, 0)
    boxes = _boxes((1, 8, 8), plan, _TIME_REACH, follows=True)
    tracks = replace(boxes, size=_TRACK_SIZE, surround=_TIME_SURROUND)
    restored = _refine(noisy, pilot, plan, tracks, boxes)
    if min(noisy.shape[2:]) < cuts.SMALLEST_CUT:  # too little to find motion in
        return restored
    fused = fuse(noisy, pilot, restored, _TIME_REACH)
    return (fused.restored + _restore_fused(fused, plan)) / 2


def _restore_fused(fused: Fused, plan: Plan) -> Array:
    """Its noise is uneven, so its detail is scaled until the noise is 1 everywhere."""
    base = np.array([[tent_mean(frame, _BASE_SIDE) for frame in each] for each in fused.restored])
    return base + fused.sigma * cuts.restore((fused.noisy - base) / fused.sigma, plan, 0)


def _is_worth_cutting(shape: tuple[int, ...], voxel: Voxel, axis: int) -> bool:
    sides, sizes = np.delete(shape, axis), np.delete(voxel, axis)
    return bool(sides.min() >= cuts.SMALLEST_CUT and sizes.max() <= _MOST_STRETCHED * sizes.min())


def _polish(noisy: Array, restored: Array, plan: Plan) -> Array:
    """A group's mean keeps some noise, which in smooth places is most of the error.

    So each slice is denoised once more for that noise, and the learned stage has its say.
    """
    smoothed = _NOISE_LEFT * cuts.restore(restored / _NOISE_LEFT, plan, 0)
    return (smoothed + cuts.correct(noisy, restored, plan, 0)) / 2 if plan.views else smoothed


def _boxes(shape: Shape, plan: Plan, reach: int, follows: bool) -> Boxes:
    depth, rows, columns = (min(max(side - 1, 1), plan.ridge.step) for side in shape)
    return Boxes(shape, (depth, rows, columns), max(plan.ridge.group_size, 32), reach, follows)


def _refine(noisy: Array, pilot: Array, plan: Plan, first: Boxes, later: Boxes) -> Array:
    """One pass on the noisy stack, and then some on the result with part of the noise put back."""
    settings, (height, width) = plan.ridge, noisy.shape[2:]
    noisy, pilot = at_least(noisy, SMALLEST_SIDE), at_least(pilot, SMALLEST_SIDE)
    pilot = ridge(noisy, pilot, first, settings.penalty)
    for done in range(1, 1 + settings.passes // 2):
        put_back = settings.feedback * _FEEDBACK_FALL**done
        current = pilot + put_back * (noisy - pilot)
        variance = _LATER_PENALTY * settings.penalty * put_back**2
        pilot = ridge(current, pilot, replace(later, phase=done), variance)
    return _polish(noisy, pilot, plan)[..., :height, :width]
