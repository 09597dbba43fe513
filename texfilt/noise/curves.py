"""From the levels that the network read at its knots to a channel's curve."""

from dataclasses import replace

import numpy as np

from texfilt.arrays import Array
from texfilt.noise.features import KNOTS
from texfilt.noise.looks import Look, Viewer
from texfilt.noise.model import Curve

_POINTS = np.linspace(0, 1, 101)
# Beyond this expected error in the level, simulated pictures gain little, and one in 25 loses.
# So a share is left in the image, of this many times the excess.
_HARMLESS_ERROR, _CAUTION = 0.09, 2
_FEW_CELLS = 5  # with this many at a knot, half of a rise beyond that of photons is believed


def trusted(error: Array | float) -> Array:
    """The share of a level that is safe to remove, given the error to expect in it."""
    return np.exp(-_CAUTION * np.maximum(np.subtract(error, _HARMLESS_ERROR), 0))


def curve_of(look: Look, viewer: Viewer, channel: int, is_constant: bool) -> Curve:
    """In the image's own values, and no longer the toned ones."""
    tone, extent, cells = viewer.tone.of_channel(channel), viewer.extent, look.cells[channel]
    low, high = extent.low[channel], extent.high[channel]
    values = tone.inverse(low + (high - low) * KNOTS[None])
    slopes = tone.slope(values)[0]
    deviations = extent.span * np.exp(look.levels[channel]) / slopes
    if is_constant:
        return Curve(float(np.exp(np.average(np.log(deviations), weights=cells))))
    if tone.knee is None:
        return _curve_through(deviations, cells, low, high)

    # A lamp fills few cells, and a wrong guess there outweighs all that the room gains.
    # So twice the caution is due.
    deviations = _held_to_photons(deviations, 1 / slopes, cells)
    deviations *= trusted(look.errors[channel]) ** 2
    curve = replace(_curve_through(deviations, cells, values[0, 0], values[0, -1]), knee=tone.knee)
    points = curve.values_at(_POINTS)[None]
    places = (tone.forward(points)[0] - low) / (high - low)
    toned = np.exp(np.interp(places, KNOTS, np.log(deviations * slopes)))
    return replace(curve, shape=_rounded((toned / tone.slope(points)[0] / curve.sigma) ** 2))


def _held_to_photons(deviations: Array, light: Array, cells: Array) -> Array:
    """Above the commonest brightness, noise may outgrow the light's root only where cells show it.

    With nothing to go by, the network guesses between photons and speckle. Over several decades
    that is many times too much for photons.
    """
    held = deviations.copy()
    for knot in range(int(np.argmax(cells)) + 1, len(held)):
        of_photons = held[knot - 1] * np.sqrt(light[knot] / light[knot - 1])
        if held[knot] > of_photons:
            belief = cells[knot] / (cells[knot] + _FEW_CELLS)
            held[knot] = of_photons * (held[knot] / of_photons) ** belief
    return held


def _curve_through(deviations: Array, cells: Array, low: float, high: float) -> Curve:
    """From the deviation at each knot, and how much of the image is there."""
    relative = deviations / deviations.max()  # squares of the image's own values could overflow
    typical = float(np.sqrt(np.average(relative**2, weights=cells)))
    shape = (np.interp(_POINTS, KNOTS, relative) / typical) ** 2
    return Curve(typical * float(deviations.max()), _rounded(shape), float(low), float(high))


def _rounded(shape: Array) -> tuple[float, ...]:
    """Every record of a report holds these."""
    return tuple(float(f"{each:.4g}") for each in shape)
