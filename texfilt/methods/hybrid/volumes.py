"""`hybrid` for volumes, whose arrays are (planes, slices, height, width).

Ridge passes on groups of boxes alternate with the learned stage, which sees cuts across another
axis each time, and so does not repeat its errors. The constants were tuned on generated volumes.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.patches.stack_groups import SMALLEST_SIDE, Boxes, Shape
from texfilt.methods.hybrid import cuts, stacks
from texfilt.methods.hybrid.passes import Plan, at_least, atom_pilot
from texfilt.methods.method import Voxel

_AXES = (0, 1, 2)
_BOX_SHAPES = ((4, 4, 4), (3, 4, 5), (2, 5, 6), (1, 8, 8), (7, 3, 3), (4, 2, 8), (4, 8, 2))
_MOST_STRETCHED = 2.5  # cuts whose pixels are longer than this look like no picture
_REACH = 4  # slices that are searched on each side
_SURROUND = 1  # pixels around a box that the first search compares too
_FIRST_GROUP_SIZE = 32
# Of the stage's correction in each pass. It was trained on pilots with larger errors than these.
_FIRST_SHARE, _SHARE_FALL = 0.85, 0.7
_NOISE_LEFT = 0.15  # in σ, after the last pass


def restore_volume(noisy: Array, plan: Plan, voxel: Voxel) -> Array:
    shape = _box_shape(noisy.shape[1], voxel)
    axes = [0] + [axis for axis in (1, 2) if _is_worth_cutting(noisy.shape[1:], voxel, axis)]
    if len(axes) < len(_AXES):
        pilot = np.mean([cuts.restore(noisy, plan, axis) for axis in axes], axis=0)
        boxes = stacks.boxes_for(shape, plan, _REACH, follows=False)
        return stacks.refine(noisy, pilot, plan, _first(boxes), boxes)
    height, width = noisy.shape[2:]
    return _across_every_axis(at_least(noisy, SMALLEST_SIDE), plan, shape)[..., :height, :width]


def _across_every_axis(noisy: Array, plan: Plan, shape: Shape) -> Array:
    # Boxes that overlap would cost over twice as much, and add nothing to the cuts' mean.
    boxes = stacks.boxes_for(shape, plan, _REACH, follows=False, overlap=0)
    turns, is_thorough = itertools.cycle(_AXES), bool(plan.stage) and plan.views > 1

    def next_axes() -> Sequence[int]:
        return _AXES if is_thorough else [next(turns)]

    pilot = np.mean([cuts.in_sheets(_atoms, axis, noisy) for axis in _AXES], axis=0)
    for done in range(stacks.pass_count(plan)):
        pilot = stacks.ridge_pass(noisy, pilot, plan, boxes if done else _first(boxes), done)
        if plan.stage:
            corrected = [cuts.correct(noisy, pilot, plan, axis) for axis in next_axes()]
            pilot += _FIRST_SHARE * _SHARE_FALL**done * (np.mean(corrected, axis=0) - pilot)
    # A group's mean keeps some noise. The stage removes it only a little better than groups do.
    finish = plan if is_thorough else replace(plan, stage=None)
    smoothed = [cuts.restore(pilot / _NOISE_LEFT, finish, axis) for axis in next_axes()]
    return _NOISE_LEFT * np.mean(smoothed, axis=0)


def _atoms(sheet: Array) -> Array:
    return np.stack([atom_pilot(plane) for plane in sheet])


def _first(boxes: Boxes) -> Boxes:
    return replace(boxes, size=_FIRST_GROUP_SIZE, surround=_SURROUND)


def _box_shape(depth: int, voxel: Voxel) -> Shape:
    """As near a cube as the spacing allows."""
    fitting = [shape for shape in _BOX_SHAPES if shape[0] <= depth]
    return min(fitting, key=lambda shape: np.ptp(np.log(np.multiply(shape, voxel))))


def _is_worth_cutting(shape: tuple[int, ...], voxel: Voxel, axis: int) -> bool:
    sides, sizes = np.delete(shape, axis), np.delete(voxel, axis)
    return bool(sides.min() >= cuts.SMALLEST_CUT and sizes.max() <= _MOST_STRETCHED * sizes.min())
