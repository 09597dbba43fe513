"""Examples for the learned stage, with the pilots that `hybrid` will really give it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from texfilt.arrays import Array
from texfilt.kernels.resizing import halved
from texfilt.learned import cues
from texfilt.learned.stage import DEEP, Conditions, Stage, shipped, turned
from texfilt.methods.hybrid.passes import WHITE_PILOT_VARIANCE, Plan, Ridge, in_view
from texfilt.noise.model import FREQUENCIES
from training.scenes import Scenes
from training.stage_pairs import Pair, white_pair

_FAST_SHARE = 0.3  # of a camera's pictures, whose pilot is plainer if no ridge passes follow
_RIDGE_OF_BEST = Ridge(4, 48, 6, 96, 1.25, 0.57)


@dataclass(frozen=True)
class Example:
    planes: Array  # (10, side, side): four inputs, four hints, a lead, and the wanted correction
    conditions: Conditions
    spectrum: Array  # that was divided out, at FREQUENCIES: an error counts in proportion to it
    share: float = 1  # of the correction, that reaches the result


class _Recorder(Stage):
    """Keeps all that the stage is asked of one picture."""

    def __init__(self, stage: Stage, pair: Pair) -> None:
        self._stage, self._pair, self.examples = stage, pair, list[Example]()

    def restore(
        self,
        noisy: Array,
        pilot: Array,
        refined: bool,
        first: int = 0,
        share: float = 1,
        earlier: Array | None = None,
    ) -> Array:
        details = [cues.detail(plane) for plane in pilot]
        for plane, inputs in self._stage.inputs(noisy, pilot, details, first):
            clean, spectrum = self._pair.clean[plane], self._pair.spectra[plane]
            if noisy.shape[1:] != clean.shape:
                clean = 2 * halved(clean)
                spectrum = np.interp(np.divide(FREQUENCIES, 2), FREQUENCIES, spectrum)
            planes = _stacked(inputs, (turned(clean, 2) if refined else clean) - pilot[plane])
            self.examples.append(Example(planes, Conditions(refined, plane > 0), spectrum))
        is_last = refined and not first
        return pilot if is_last else self._stage.restore(noisy, pilot, refined, first, share)


def _stacked(inputs: list[Array], wanted: Array, lead: Array | float = 0) -> Array:
    planes = np.zeros((10, *wanted.shape), np.float16)
    planes[: len(inputs)], planes[-2], planes[-1] = inputs, lead, wanted.clip(-30, 30)
    return planes


def make_examples(
    make_pair: Callable[[Generator, Scenes], Pair], rng: Generator, scenes: Scenes, stage: Stage
) -> list[Example]:
    """For each plane of one picture: before the ridge passes, and after them."""
    pair = make_pair(rng, scenes)
    is_fast = pair.has_coarse_chroma and rng.random() < _FAST_SHARE
    passes = 0 if is_fast else int(rng.integers(2, 4))
    ridge, recorder = Ridge(passes, 32, 5, 32, 1.25, 0.57), _Recorder(stage, pair)
    Plan(ridge, recorder, 1, pair.has_coarse_chroma, pair.is_whitened).restore(pair.noisy)
    return recorder.examples


def make_second_examples(rng: Generator, scenes: Scenes, stage: Stage) -> list[Example]:
    """For each plane of one picture, in the second view of `best`."""
    pair = white_pair(rng, scenes)
    first_view = Plan(_RIDGE_OF_BEST, shipped("stage", DEEP), pilot_variance=WHITE_PILOT_VARIANCE)
    noisy, clean, earlier = (
        in_view(each.astype(np.float32), 1)
        for each in (pair.noisy, pair.clean, first_view.restore(pair.noisy))
    )
    pilot = _RIDGE_OF_BEST.closer().refine(noisy, earlier)
    wanted = 2 * clean - earlier - pilot  # so that the mean of the two views is clean
    examples = []
    for plane, inputs in stage.inputs(noisy, pilot, [cues.detail(each) for each in pilot], 0):
        planes = _stacked(inputs, wanted[plane], cues.lead(earlier[plane], pilot[plane]))
        examples.append(Example(planes, Conditions(True, plane > 0), pair.spectra[plane], 0.5))
    return examples
