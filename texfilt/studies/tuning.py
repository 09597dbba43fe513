"""Search a method's declared parameters, on crops and within a time budget."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from texfilt import compiling
from texfilt.arrays import Array
from texfilt.errors import ImageError, UsageError
from texfilt.methods.parameter import AUTO, Number, Values
from texfilt.pipeline.settings import Settings, parameters_of
from texfilt.studies.trial import Trial
from texfilt.threads import checkpoint, parallel

MOST_IMAGES = 16
LARGEST_SIDE = 2048  # of the part of an image that is kept for the search and its last check
_FEWEST_PIXELS, _MOST_PIXELS = 56_000, 250_000
_EVALUATIONS_A_PARAMETER = 11
_WORTHWHILE = 0.005  # decibels; rounding to integers can undo less
_WORTHWHILE_BY_RISK = 0.05  # on real noise, a smaller estimated gain is as often a loss


@dataclass(frozen=True)
class Tuned:
    settings: Settings
    gain: float  # in decibels over the defaults
    evaluations: int
    ran_out_of_time: bool


class _OutOfTime(Exception):
    pass


def tune(
    defaults: Settings,
    images: Sequence[Trial],
    seconds: float,
    rng: np.random.Generator,
    advance: Callable[[float], None] = lambda _: None,
) -> Tuned:
    """Nelder–Mead on the parameters' logarithms. `advance` is told the share that is done."""
    if not images:
        raise ImageError("no image with noise to tune on; if there is noise, give --sigma")
    start = compiling.clock()
    crops = _crops(images, rng)
    declared = parameters_of(defaults.method)
    names = [name for name in declared if name != "strength" or defaults.method.tunes_strength]
    current = {name: defaults[name] for name in declared}
    searched = [
        p
        for name in names
        if isinstance(p := declared[name], Number) and p.search
        if current[name] != AUTO and (not p.needs or p.needs.holds(current))
    ]
    bounds = np.log([parameter.search or () for parameter in searched])
    if not searched:
        return Tuned(defaults, 0, 0, False)
    first = tuple(current[parameter.name] for parameter in searched)
    # A parameter that is off starts in the middle of its range, and a preset may lie outside it.
    origin = np.array(
        [
            math.log(value) if value else span.mean()
            for value, span in zip(first, bounds, strict=True)
        ]
    )
    bounds = np.stack([np.minimum(bounds[:, 0], origin), np.maximum(bounds[:, 1], origin)], axis=1)
    most = _EVALUATIONS_A_PARAMETER * len(searched)
    judge = _Judge(crops, defaults)
    # With a reference, the whole images have the last word, and that needs time too.
    has_reference = images[0].clean is not None
    check_cost = has_reference * 2 * sum(i.size for i in images) / sum(crop.size for crop in crops)
    losses: dict[tuple[float, ...], float] = {first: 0}

    def values_of(point: Sequence[float]) -> Values:
        return {parameter.name: value for parameter, value in zip(searched, point, strict=True)}

    def loss(logarithms: Array) -> float:
        checkpoint()
        point = tuple(_rounded(p, math.exp(x)) for p, x in zip(searched, logarithms, strict=True))
        if point not in losses:
            elapsed = compiling.clock() - start
            advance(max(elapsed / seconds, len(losses) / most))
            if elapsed + judge.seconds > max(seconds / 2, seconds - check_cost * judge.seconds):
                raise _OutOfTime
            losses[point] = judge.loss(values_of(point))
        return losses[point]

    steps = np.diag(np.ptp(bounds, axis=1) / 8)
    options = {
        "initial_simplex": [origin, *(origin - steps)],
        "maxfev": most,
        "xatol": 0.3,
        "fatol": 0.01,
    }
    ran_out = True
    with contextlib.suppress(_OutOfTime):
        optimize.minimize(loss, origin, method="Nelder-Mead", bounds=bounds, options=options)
        ran_out = False
    best = min(losses, key=losses.__getitem__)
    gain = -losses[best]
    if has_reference and gain > 0:
        gain = _gain_on_whole(images, defaults, values_of(best), start + seconds)
    if gain < (_WORTHWHILE if has_reference else _WORTHWHILE_BY_RISK):
        return Tuned(defaults, 0, len(losses), ran_out)
    return Tuned(defaults.with_values(values_of(best)), gain, len(losses), ran_out)


class _Judge:
    """The loss of some values on some trials, in decibels against the defaults."""

    def __init__(self, trials: Sequence[Trial], defaults: Settings) -> None:
        self._trials, self._defaults = trials, defaults
        self.seconds = 0.0  # that the last loss took
        self._baseline = self._errors(defaults)

    def loss(self, values: Values) -> float:
        start = compiling.clock()
        try:
            errors = self._errors(self._defaults.with_values(values))
        except (UsageError, ImageError):  # unstable, or it diverged
            return 100
        self.seconds = compiling.clock() - start
        if self._trials[0].clean is not None:
            return float(10 * np.mean(np.log10((errors + 1e-20) / (self._baseline + 1e-20))))
        # One crop's estimate is too noisy to divide by, so the crops are pooled.
        noise = np.mean([(trial.found.noise.sigma / trial.peak) ** 2 for trial in self._trials])
        before = max(self._baseline.mean(), noise / 20, 1e-20)
        return float(10 * np.log10(max(1 + np.mean(errors - self._baseline) / before, 0.01)))

    def _errors(self, settings: Settings) -> Array:
        return np.array(list(parallel(lambda trial: trial.error(settings), self._trials)))


def _gain_on_whole(
    images: Sequence[Trial], defaults: Settings, values: Values, deadline: float
) -> float:
    gains = []
    for image in images:
        gains.append(-_Judge([image], defaults).loss(values))
        if compiling.clock() > deadline:
            break
    return float(np.mean(gains))


def _crops(images: Sequence[Trial], rng: np.random.Generator) -> list[Trial]:
    """About a sixth of the pixels, within bounds, and as many from each image."""
    pixels = np.clip(sum(image.size for image in images) / 6, _FEWEST_PIXELS, _MOST_PIXELS)
    return [image.crops(int(np.sqrt(pixels / len(images))), rng).probed(rng) for image in images]


def _rounded(parameter: Number, value: float) -> float:
    return round(value) if parameter.step else float(f"{value:.3g}")
