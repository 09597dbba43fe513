"""Turn pixels into planes whose noise is white with unit deviation, and back.

This is all that a method needs to know about brightness, colour and correlation.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from texfilt.arrays import Array
from texfilt.noise.model import FREQUENCIES, Noise
from texfilt.noise.stabilise import Stabiliser, opponent_basis
from texfilt.threads import parallel

# Correlated noise is taken to be stronger than it was read. These were calibrated on real pairs.
_CHROMA_MARGIN = 1.3  # blotches of colour cost more than a little of its detail does
# A level that is hard to read is mostly too low, as a camera leaves more noise amid detail. So it
# is raised by this many times its expected error, up to the largest that counts.
_ERRORS_ADDED, _LARGEST_ERROR = 5, 0.16
_FLATTENING = 0.3  # towards the spectrum's peak: near edges, a camera leaves more fine noise
_STEEPEST = 12  # the peak over the faintest ring; more would blow rounding and ringing up
_TABLE = np.arange(4096) / 4096  # the frequencies at which gains are worked out
MARGIN = 32  # how far the filter for correlated noise reaches


class Whitener:
    """`strengths` multiply the noise of luma and of chroma. Noise-free channels are left out.

    `exact` takes the noise as it was measured, and not as it is best removed.
    """

    def __init__(
        self,
        noise: Noise,
        centres: Sequence[float],
        strengths: tuple[float, float] = (1, 1),
        joint: bool = True,
        exact: bool = False,
    ) -> None:
        self._stabilisers = {
            channel: Stabiliser(curve, centres[channel])
            for channel, curve in enumerate(noise.curves)
            if curve.sigma
        }
        sigmas = [noise.curves[channel].sigma for channel in self._stabilisers]
        self._basis = opponent_basis(sigmas)
        spectra = np.array(noise.spectra or [[1.0]] * len(sigmas))
        if not noise.is_white and not exact:
            spectra = _with_margins(spectra, noise.error)
        spectra[:1] *= strengths[0]
        spectra[1:] *= strengths[1] if joint else strengths[0]
        if not joint:
            spectra = np.sqrt(self._basis.T**2 @ spectra**2)
            self._basis = np.eye(len(sigmas), dtype=np.float32)
        self.spectra = np.maximum(spectra, 1e-3).astype(np.float32)
        # The pixel values that one unit of each plane stands for, roughly so if not white.
        typical = np.sqrt(self._basis**2 @ np.square(sigmas))
        self.units = [float(unit) for unit in typical * np.sqrt(np.mean(self.spectra**2, axis=1))]

    def forward(self, pixels: Array) -> Array:
        """(..., height, width, channels) to (planes, ..., height, width)."""
        stable = [stabiliser.forward(pixels[..., c]) for c, stabiliser in self._stabilisers.items()]
        return self.filter(_mix(self._basis, stable), -1)

    def inverse(self, planes: Array, pixels: Array) -> Array:
        """Back to pixels, like the float array `pixels`, which supplies the noise-free channels."""
        result = np.empty_like(pixels) if len(planes) == pixels.shape[-1] else pixels.copy()
        stable = _mix(self._basis.T, self.filter(planes, 1))
        for plane, (channel, stabiliser) in zip(stable, self._stabilisers.items(), strict=True):
            stabiliser.inverse(plane, result[..., channel])
        return result

    def filter(self, planes: Array, power: int) -> Array:
        """Multiply each plane by its noise's spectrum, raised to `power`."""
        if self.spectra.shape[1] == 1:
            gains = self.spectra.reshape(-1, *[1] * (planes.ndim - 1)) ** power
            return planes if (gains == 1).all() else planes * gains
        down, right = (np.arange(n, dtype=np.float32) / (2 * n) for n in planes.shape[-2:])
        places = (np.sqrt(down[:, None] ** 2 + right**2) * len(_TABLE) + 0.5).astype(np.intp)

        def filtered(index: int) -> Array:
            gains = np.exp(power * np.interp(_TABLE, FREQUENCIES, np.log(self.spectra[index])))
            spectrum = fft.dctn(planes[index], axes=(-2, -1))
            spectrum *= gains.astype(np.float32)[places]
            return fft.idctn(spectrum, axes=(-2, -1), overwrite_x=True)

        return np.stack(list(parallel(filtered, range(len(planes)))))


def _with_margins(spectra: Array, error: float) -> Array:
    peaks = spectra.max(axis=1, keepdims=True)
    spectra = np.maximum(spectra * (peaks / spectra) ** _FLATTENING, peaks / _STEEPEST)
    spectra[1:] *= _CHROMA_MARGIN
    return spectra * np.exp(_ERRORS_ADDED * min(error, _LARGEST_ERROR))


def _mix(matrix: Array, planes: Array | list[Array]) -> Array:
    # Not matmul: BLAS would start threads of its own.
    return planes[0][None] if len(planes) == 1 else np.einsum("ij,j...->i...", matrix, planes)
