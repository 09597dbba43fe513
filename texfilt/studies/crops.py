"""Choose the few crops of a picture that tell most about a denoiser."""

import itertools

import numpy as np

from texfilt.arrays import Array
from texfilt.pipeline.survey import Survey

_TRIED = 14  # places along each axis
_BLOCK = 4  # pixels that are averaged, so that noise does not pass for detail

Crop = tuple[slice, slice]


def choose_crops(found: Survey, side: int) -> dict[str, Crop]:
    """By what each shows. No two overlap by much, so a small picture has fewer."""
    starts = [
        np.unique(np.linspace(0, max(length - side, 0), _TRIED).astype(int) // 2 * 2).tolist()
        for length in found.image.shape[:2]
    ]
    height, width = (min(side, length) for length in found.image.shape[:2])
    crops = [np.s_[y : y + height, x : x + width] for y, x in itertools.product(*starts)]
    if len(crops) == 1 or min(height, width) < 4 * _BLOCK:
        return {"the middle": crops[len(crops) // 2]}
    brightness, unrest, usual, strongest, blank = np.transpose(
        [_measure(found, each) for each in crops]
    )
    merits = {"texture": usual, "edge": strongest - 3 * usual, "flat": -unrest, "dark": -brightness}
    chosen: dict[str, Crop] = {}
    for name, merit in merits.items():
        # Holes and burnt-out places have no noise to show.
        ranked = (crops[at] for at in np.lexsort((-merit, blank > max(blank.min(), 0.25))))
        apart = (
            each
            for each in ranked
            if not any(_overlap(each, other, side) for other in chosen.values())
        )
        if crop := next(apart, None):
            chosen[name] = crop
    return {name: chosen[name] for name in ("flat", "edge", "texture", "dark") if name in chosen}


def _overlap(first: Crop, second: Crop, side: int) -> bool:
    return all(abs(a.start - b.start) < side / 2 for a, b in zip(first, second, strict=True))


def _measure(found: Survey, crop: Crop) -> tuple[float, ...]:
    values: Array = found.part(crop).values
    grey = sum(values[..., at] for at in range(values.shape[2]))
    rows, columns = (length // _BLOCK for length in values.shape[:2])
    strips = (
        np.asarray(grey)[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, -1).sum(axis=1)
    )
    means = sum(strips[:, at::_BLOCK] for at in range(_BLOCK))
    slopes = np.hypot(np.diff(means, axis=0)[:, 1:], np.diff(means, axis=1)[1:])
    return (
        float(np.mean(means)),
        slopes.mean(),
        *np.quantile(slopes, (0.4, 0.98)),
        np.mean(slopes == 0),
    )
