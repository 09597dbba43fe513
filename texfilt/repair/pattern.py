"""What stays put, pixel by pixel, while a stack's scene changes."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.local_mean import local_mean, tent_mean

FEWEST_FRAMES = 6
_SIDE = 5  # of the mean that is taken for the scene
_STILL = 0.3  # the share of the scene's coarser detail that the two halves of a stack may share
_SURE, _ORDERED = 0.35, 0.1  # the correlation of their finest detail


def _mean_detail(frames: Iterable[Array]) -> Array:
    """Each frame counts most where its scene is smooth."""
    total: Any = 0
    weights: Any = 0
    for frame in frames:
        detail = frame - local_mean(frame, _SIDE)
        power = local_mean(detail**2, _SIDE + 2)
        floor = np.float32(np.median(power[::4, ::4]) or 1)
        weight = (floor / np.maximum(power, floor)) ** 2
        total, weights = total + weight * detail, weights + weight
    return total / np.maximum(weights, np.float32(1e-20))


def _correlation(first: Array, second: Array) -> float:
    powers = np.sum(first**2, dtype=np.float64) * np.sum(second**2, dtype=np.float64)
    return float(np.sum(first * second, dtype=np.float64) / np.sqrt(powers)) if powers else 0


def pattern_share(frames: Array, is_ordered: bool) -> float:
    """How much of the frames' mean detail is the sensor's: zero unless there clearly is some."""
    if len(frames) < FEWEST_FRAMES:
        return 0
    half = len(frames) // 2
    coarse = [
        tent_mean(each, 5) - tent_mean(each, 15) for each in (frames[0], frames[half], frames[-1])
    ]
    if max(_correlation(coarse[0], coarse[1]), _correlation(coarse[1], coarse[2])) > _STILL:
        return 0
    first, second = _mean_detail(frames[:half]), _mean_detail(frames[half:])
    limit = 4 * np.median(np.abs(first))
    first, second = first.clip(-limit, limit), second.clip(-limit, limit)
    agreement = _correlation(first, second)
    if agreement < max(_ORDERED if is_ordered else _SURE, 5 / np.sqrt(first.size)):
        return 0
    # A sensor's pixels err each by itself, and all over. A still part of a scene does neither.
    is_white = all(
        _correlation(a[1:], b[:-1]) < 0.15 * agreement
        for a, b in ((first, second), (first.T, second.T))
    )
    side = min(first.shape) // 3
    ninths = [np.s_[y * side :, x * side :] for y in range(3) for x in range(3)]
    weakest = min(_correlation(first[at][:side, :side], second[at][:side, :side]) for at in ninths)
    return 2 * agreement / (1 + agreement) if is_white and weakest > 0.3 * agreement else 0


def fit_pattern(frames: Iterable[Array], share: float) -> Array:
    """Where far more stays put than elsewhere, it is a caption or a logo."""
    detail = _mean_detail(frames)
    usual = 2.2 * np.median(detail[::2, ::2] ** 2)
    is_caption = local_mean(detail**2 > 9 * usual, 7) > 0.25
    return np.where(is_caption, 0, np.float32(share) * detail)
