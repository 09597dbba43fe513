"""Run 2-D work on the cuts across one axis of a (planes, slices, height, width) stack."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from texfilt.arrays import Array
from texfilt.methods.hybrid.passes import Plan
from texfilt.threads import parallel

SMALLEST_CUT = 16  # pixels; a thinner cut shows too little to denoise
_SHEET_PIXELS = 1 << 17  # small cuts are joined up to this, or Python would take most of the time


def restore(noisy: Array, plan: Plan, axis: int) -> Array:
    """Denoise each cut by itself, with the quickest form of the plan."""
    ridge = replace(plan.ridge, passes=0, group_size=16, step=5, window=16)
    quick = replace(plan, ridge=ridge, views=1, has_coarse_chroma=False)
    return in_sheets(quick.restore, axis, noisy)


def correct(noisy: Array, restored: Array, plan: Plan, axis: int) -> Array:
    """The learned stage's correction of each cut."""

    def correct_sheet(noisy: Array, restored: Array) -> Array:
        assert plan.stage
        return plan.stage.restore(noisy, restored, refined=True)

    return in_sheets(correct_sheet, axis, noisy, restored)


def in_sheets(function: Callable[..., Array], axis: int, *stacks: Array) -> Array:
    """Apply a function of 2-D images to the stacks' cuts across an axis, several to an image."""

    def run(parts: tuple[Array, ...]) -> Array:
        planes, _, _, width = parts[0].shape
        sheets = (_fold(part).reshape(planes, -1, width) for part in parts)
        return _fold(function(*sheets).reshape(parts[0].shape))

    cuts = [np.moveaxis(stack, axis + 1, 1) for stack in stacks]
    count = min(math.ceil(cuts[0][0].size / _SHEET_PIXELS), cuts[0].shape[1])
    pieces = zip(*(np.array_split(each, count, axis=1) for each in cuts), strict=True)
    return np.moveaxis(np.concatenate(list(parallel(run, pieces)), axis=1), 1, axis + 1)


def _fold(cuts: Array) -> Array:
    """Turn every other cut upside down, so that each runs on into the next like a fanfold."""
    folded = cuts.copy()
    folded[:, 1::2] = cuts[:, 1::2, ::-1]
    return folded
