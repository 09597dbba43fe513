"""The planes of luma and chroma in which correlated colour noise is denoised."""

import numpy as np

from texfilt.arrays import Array

# A camera's colour matrix amplifies the noise of chroma, and spares this mix of red, green and
# blue. It is the quietest one in real pictures from cameras and phones.
_QUIETEST_LUMA = (0.2, 0.6, 0.2)
# How many times as steeply chroma's noise falls as luma's. Film grain has about 1, and cameras 2.5
# to 8, since they interpolate and smooth their colours.
_STEEPER_CHROMA = (1.8, 2.5)
_COARSE, _FINE = slice(0, 3), slice(3, 6)  # of a spectrum's rings


def likeness_to_a_camera(spectra: Array) -> float:
    """From 0 to 1, by the spectra of luma and chroma."""
    if len(spectra) != 3 or spectra.shape[1] == 1:
        return 0
    ratios = np.hypot(*spectra[1:]) / spectra[0]
    return float(np.interp(ratios[_COARSE].mean() / ratios[_FINE].mean(), _STEEPER_CHROMA, (0, 1)))


def is_from_a_camera(spectra: Array) -> bool:
    return likeness_to_a_camera(spectra) > 0.5


def with_quiet_luma(basis: Array, spectra: Array, sigmas: list[float]) -> Array:
    """An `opponent_basis`, whose luma leans to green as far as the noise is like a camera's.

    Otherwise a blotch of magenta is noise in luma too. Grey keeps its size in the new luma.
    """
    if not (share := likeness_to_a_camera(spectra)):
        return basis
    quietest = np.multiply(_QUIETEST_LUMA, np.divide(sigmas, max(sigmas)))
    luma = basis[0] + share * (quietest / (quietest @ basis[0]) - basis[0])
    return np.array([luma, *basis[1:]], np.float32)
