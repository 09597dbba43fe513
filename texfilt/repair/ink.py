"""What was written or drawn is as sharp as a defect. Its arrangement gives it away."""

import numpy as np
from scipy import ndimage

from texfilt.arrays import Array
from texfilt.kernels.spots import Peaks

_LETTER_GAP = 5  # pixels; strokes that lie closer belong to one word
# A word has this many pixels of stroke, which deviate so far from any straight line. Of generated
# captions 99 in 100 do, and of rays that are not crowded about 2.
_FEWEST_IN_A_WORD, _WIDER_THAN_A_RAY = 20, 1.7
# Ink has one brightness: this quantile of a word's strokes reaches this share of the brightest.
# Of rays that cross, 1 in 10 is as even.
_EVEN = 0.85
_LINE_OF_WRITING = (15, 57)  # pixels around a word, for a dot, a dash or a lone letter
_HUDDLED = 0.5  # of the distance by chance; a dozen random spots fall under it once in a hundred
_IN_LINE = -0.9  # the cosine of the angle between a dot's two nearest neighbours
_DOTS_TRIED = 64  # enough for a median


def without_writing(peaks: Peaks) -> Peaks:
    """A ray is a line. The strokes of a caption or a time stamp fill a patch."""
    is_stroke = peaks.is_ridge
    if np.count_nonzero(is_stroke) < _FEWEST_IN_A_WORD:
        return peaks
    patches, _ = ndimage.label(ndimage.maximum_filter(is_stroke, _LETTER_GAP))
    is_written = np.zeros_like(is_stroke)
    for label, box in enumerate(ndimage.find_objects(patches), 1):
        own = is_stroke[box] & (patches[box] == label)
        if _is_a_word(np.argwhere(own), peaks.heights[box][own]):
            is_written[box] |= patches[box] == label
    if not is_written.any():
        return peaks
    is_free = ~ndimage.maximum_filter(is_written, _LINE_OF_WRITING)
    return peaks._replace(heights=peaks.heights * is_free, is_lone=peaks.is_lone & is_free)


def _is_a_word(points: Array, heights: Array) -> bool:
    if len(points) < _FEWEST_IN_A_WORD or np.quantile(heights, _EVEN) < _EVEN * heights.max():
        return False
    return bool(np.linalg.eigvalsh(np.cov(points.T))[0] > _WIDER_THAN_A_RAY**2)


def are_dotted_lines(peaks: Peaks, places: Array) -> bool:
    """Whether spots lie in rows, or are dark and lie together. Fireflies may huddle, but defects
    are strewn at random, which gives a known distance to the nearest (Clark and Evans 1954)."""
    if len(places) < 3:
        return False
    points = np.transpose(np.divmod(places, peaks.heights.shape[1]))
    some = points[:: 1 + len(points) // _DOTS_TRIED]
    first, second = np.stack([_to_nearest_two(points, each) for each in some], axis=1)
    nearest = np.hypot(*first.T)
    cosines = (first * second).sum(axis=1) / (nearest * np.hypot(*second.T))
    by_chance = np.sqrt(np.log(2) / np.pi * peaks.heights.size / len(points))
    if np.median(cosines) < _IN_LINE and np.median(nearest) < by_chance:
        return True
    is_dark = np.median(peaks.heights.ravel()[places]) < 0
    return bool(is_dark and np.median(nearest) < _HUDDLED * by_chance)


def _to_nearest_two(points: Array, own: Array) -> Array:
    steps = points - own
    return steps[np.argpartition(np.hypot(*steps.T), (1, 2))[1:3]]
