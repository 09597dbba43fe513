"""How much stronger than it was read correlated noise is taken to be.

Each function that takes an error is a `whiten.Allowance`. They were calibrated on real pairs, in
which a camera leaves more noise amid detail than where it can be measured.
"""

import numpy as np

from texfilt.arrays import Array
from texfilt.noise.colour import is_from_a_camera
from texfilt.noise.model import RING_AREAS

_STEEPEST = 12  # the peak over the faintest ring; more would blow rounding and ringing up
_GRAIN_MARGIN = 1.15  # more gains nothing on real grey noise, and costs sharp pictures much
_FLATTENING = 0.3  # towards the spectrum's peak: near edges, a camera leaves more fine noise
# A level that is hard to read is mostly too low. So it is raised by some times its expected error,
# but by no more than about a third, from which textured pictures come back worse.
_RAISED_ERRORS, _LARGEST_RISE = 2, 0.32


def wide(spectra: Array, _error: float) -> Array:
    """For `hybrid` with no network, which leaves any noise beyond the model."""
    return _flattened(spectra) if is_from_a_camera(spectra) else _GRAIN_MARGIN * spectra


def usual(spectra: Array, _error: float) -> Array:
    """Only for a camera. Under other grain, this margin would cost a sharp picture its detail."""
    return _flattened(spectra) if is_from_a_camera(spectra) else spectra


def raised(spectra: Array, error: float) -> Array:
    """For `llt`, which leaves any noise beyond the model, a camera's too."""
    return _flattened(spectra) * np.exp(min(_RAISED_ERRORS * error, _LARGEST_RISE))


def for_risk(spectra: Array, error: float) -> Array:
    """An estimate of risk takes any noise beyond its model for detail, and rewards it."""
    return raised(spectra, error) if len(spectra) == 3 else spectra


def true_power(spectra: Array, _error: float) -> Array:
    """For a method that removes as much as it is told to, be it noise or picture.

    A camera's chroma has far less fine noise than the floor. Without this, half of the power that
    such a method is told of would not be there.
    """
    powers = np.average((spectra / floored(spectra)) ** 2, axis=1, weights=RING_AREAS)
    return spectra * np.sqrt(powers)[:, None]


def floored(spectra: Array) -> Array:
    """As whitening divides by them."""
    return np.maximum(spectra, spectra.max(axis=1, keepdims=True) / _STEEPEST)


def _flattened(spectra: Array) -> Array:
    return spectra * (spectra.max(axis=1, keepdims=True) / spectra) ** _FLATTENING
