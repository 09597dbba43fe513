"""How much stronger than it was read correlated noise is taken to be.

Each function that takes an error is a `whiten.Allowance`. They were calibrated on real pairs, in
which a camera leaves more noise amid detail than where it can be measured.
"""

import numpy as np

from texfilt.arrays import Array
from texfilt.noise.model import RING_AREAS

_STEEPEST = 12  # the peak over the faintest ring; more would blow rounding and ringing up
_CHROMA_MARGIN = 1.3  # blotches of colour cost more than a little of its detail does
_FLATTENING = 0.3  # towards the spectrum's peak: near edges, a camera leaves more fine noise
# A level that is hard to read is mostly too low. So it is raised by some times its expected error,
# up to the largest that counts.
_WIDE_ERRORS, _ERRORS_FOR_RISK, _LARGEST_ERROR = 5, 2, 0.16


def wide(spectra: Array, error: float) -> Array:
    """For methods that leave any noise beyond the model: `llt`, and `hybrid` with no network."""
    spectra = _flattened(spectra)
    spectra[1:] *= _CHROMA_MARGIN
    return spectra * np.exp(_WIDE_ERRORS * min(error, _LARGEST_ERROR))


def usual(spectra: Array, _error: float) -> Array:
    """For the learned stage, which was trained on the estimate's errors, and for most methods."""
    return _flattened(spectra) if _is_colour(spectra) else spectra


def for_risk(spectra: Array, error: float) -> Array:
    """An estimate of risk takes any noise beyond its model for detail, and rewards it."""
    if not _is_colour(spectra):
        return spectra
    return _flattened(spectra) * np.exp(_ERRORS_FOR_RISK * min(error, _LARGEST_ERROR))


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


def _is_colour(spectra: Array) -> bool:
    return len(spectra) == 3


def _flattened(spectra: Array) -> Array:
    return spectra * (spectra.max(axis=1, keepdims=True) / spectra) ** _FLATTENING
