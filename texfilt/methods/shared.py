"""Parameters that several methods declare alike, and the σ constraint that several obey."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from texfilt.arrays import Array
from texfilt.methods.method import Context
from texfilt.methods.parameter import AUTO, Choice, Number, Values, WaveletName
from texfilt.transforms.rules import RULES

WAVELET = WaveletName("wavelet", "sym4", "The wavelet, such as haar, bior2.4, db4 or sym4.")
LEVELS = Number("levels", 3, "Levels of the wavelet transform.", 1, 6, step=1)
RULE = Choice("rule", "hard", "How to shrink. The softer rules want a lower threshold.", RULES)
REFRESH = Number("refresh", 0, "Steps between shrinkages of u; 0 shrinks I once.", 0, 1e5, step=1)

_STEPS_PER_UPDATE = 8
# Caps a λ found from the σ constraint, so that the stability limit is known before a run.
_STRONGEST_FIDELITY = 8.0


def iterations(default: int, name: str = "iterations") -> Number:
    span = (max(1, default // 5), default * 4)
    return Number(name, default, "Number of steps.", 0, 100_000, search=span, step=1)


def time_step(
    default: float, limit: Callable[[Values], float], unit: str = "", name: str = "time_step"
) -> Number:
    return Number(
        name, default, f"Length of an Euler step{unit}.", 1e-9, math.inf, stable_up_to=limit
    )


def threshold(default: float) -> Number:
    text = "Threshold of the shrinkage, for atoms of unit norm."
    return Number("threshold", default, text, 0, math.inf, power=1, search=(0.7, 4.5))


def spins(default: int) -> Number:
    return Number("spins", default, "Shifted copies that are averaged.", 1, 64, step=1)


def weight(name: str, default: float, text: str, power: int = 0, auto: bool = False) -> Number:
    """A number from zero up, which `tune` searches within a factor of five."""
    span = (default / 5, default * 5)
    return Number(name, default, text, 0, math.inf, power, span, auto=auto)


def scale(name: str, default: float, text: str, search: bool = True) -> Number:
    """A positive difference between pixel values."""
    span = (default / 5, default * 5) if search else None
    return Number(name, default, text, 1e-8, math.inf, 1, span)


def power(default: float) -> Number:
    text = "The residue's power that an automatic fidelity aims at, as a share of σ²."
    return Number("power", default, text, 0.01, 100, search=(0.4, 1.6))


def strongest(fidelity: float | str, cap: float = _STRONGEST_FIDELITY) -> float:
    return cap if isinstance(fidelity, str) else fidelity


def bursts(steps: int, length: int) -> Iterator[int]:
    """Split steps into runs of `length`, or one run if that is zero."""
    for done in range(0, steps, length or max(steps, 1)):
        yield min(length or steps, steps - done)


def constrained_flow(
    advance: Callable[[Array, int, float, float], Array],
    image: Array,
    context: Context,
    key: str,
    *,
    steps: int,
    step: float,
    fidelity: float | str,
    residue_power: float,
    cap: float = _STRONGEST_FIDELITY,
) -> Array:
    """Run u_t = F(u) + λ(I-u), given `advance(u, steps, λ, time step)`.

    An automatic λ is mean(F(u)·(u-I)) / power, the value at which a steady u leaves a residue
    of that power. Its course is kept under `key`, so that every tile follows the same one.
    """
    if fidelity != AUTO:
        return advance(image, steps, float(fidelity), step)
    u, course = image, context.whole.setdefault(key, [])
    for update, count in enumerate(bursts(steps, _STEPS_PER_UPDATE)):
        if update == len(course):
            flow = advance(u, 1, 0, 1) - u
            balance = float(np.mean(flow * (u - image))) / residue_power
            course.append(min(max(balance, 0), cap))
        u = advance(u, count, course[update], step)
        context.found["fidelity"] = course[update]
    return u
