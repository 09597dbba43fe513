"""`hybrid` for time-lapses and thin volumes, whose arrays are (planes, slices, height, width).

Slices that were restored one by one are the pilot for ridge passes on groups from the whole stack.
"""

from dataclasses import replace

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.local_mean import tent_mean
from texfilt.kernels.patches.stack_groups import SMALLEST_SIDE, Boxes, Shape, ridge
from texfilt.methods.hybrid import cuts
from texfilt.methods.hybrid.fusion import Fused, fuse
from texfilt.methods.hybrid.passes import Plan, at_least

_REACH = 7  # frames that are searched on each side
# A frame's pilot has errors of its own, which mislead the first search unless it compares more
# than the box: this many pixels around it. These were tuned on generated stacks.
_SURROUND = 4
_TRACK_SIZE = 16  # a patch and its best match in each frame within reach
_FEEDBACK_FALL = 0.7  # of the noise put back, from one pass to the next
_LATER_PENALTY = 1.5  # over the first pass's, since the pilot's errors add to the noise put back
_NOISE_LEFT = 0.2  # in σ, after the ridge passes; tuned on generated time-lapses
_BASE_SIDE = 9  # of the tent whose mean is set aside, so that scaling makes no false edges


def restore_frames(noisy: Array, plan: Plan) -> Array:
    """A patch lies in one frame, so a brief event matches nothing beside it and leaves no ghost."""
    pilot = cuts.restore(noisy, plan, 0)
    boxes = boxes_for((1, 8, 8), plan, _REACH, follows=True)
    tracks = replace(boxes, size=_TRACK_SIZE, surround=_SURROUND)
    restored = refine(noisy, pilot, plan, tracks, boxes)
    if min(noisy.shape[2:]) < cuts.SMALLEST_CUT:  # too little to find motion in
        return restored
    return _restore_fused(fuse(noisy, pilot, restored, _REACH), plan)


def _restore_fused(fused: Fused, plan: Plan) -> Array:
    """Its noise is uneven, so its detail is scaled until the noise is 1 everywhere."""
    base = np.array([[tent_mean(frame, _BASE_SIDE) for frame in each] for each in fused.restored])
    noisy, restored = ((each - base) / fused.sigma for each in (fused.noisy, fused.restored))
    mean = (restored + cuts.restore(noisy, plan, 0)) / 2
    return base + fused.sigma * (cuts.correct(noisy, mean, plan, 0) if plan.stage else mean)


def _polish(noisy: Array, restored: Array, plan: Plan) -> Array:
    """A group's mean keeps some noise, which in smooth places is most of the error.

    So each slice is denoised once more for that noise, and the learned stage has its say.
    """
    smoothed = _NOISE_LEFT * cuts.restore(restored / _NOISE_LEFT, plan, 0)
    return (smoothed + cuts.correct(noisy, restored, plan, 0)) / 2 if plan.stage else smoothed


def boxes_for(shape: Shape, plan: Plan, reach: int, follows: bool, overlap: int = 1) -> Boxes:
    depth, rows, columns = (min(max(side - overlap, 1), plan.ridge.step) for side in shape)
    return Boxes(shape, (depth, rows, columns), max(plan.ridge.group_size, 32), reach, follows)


def refine(noisy: Array, pilot: Array, plan: Plan, first: Boxes, later: Boxes) -> Array:
    """Ridge passes on the whole stack, and a last one on each slice."""
    height, width = noisy.shape[2:]
    noisy, pilot = at_least(noisy, SMALLEST_SIDE), at_least(pilot, SMALLEST_SIDE)
    for done in range(pass_count(plan)):
        pilot = ridge_pass(noisy, pilot, plan, later if done else first, done)
    return _polish(noisy, pilot, plan)[..., :height, :width]


def pass_count(plan: Plan) -> int:
    return 1 + plan.ridge.passes // 2


def ridge_pass(noisy: Array, pilot: Array, plan: Plan, boxes: Boxes, done: int) -> Array:
    """The first is on the noisy stack, and later ones on the pilot with some noise put back."""
    if not done:
        return ridge(noisy, pilot, boxes, plan.ridge.penalty)
    put_back = plan.ridge.feedback * _FEEDBACK_FALL**done
    variance = _LATER_PENALTY * plan.ridge.penalty * put_back**2
    return ridge(pilot + put_back * (noisy - pilot), pilot, replace(boxes, phase=done), variance)
