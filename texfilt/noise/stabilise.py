"""Map a channel's values so that its noise has unit deviation at every brightness, and back."""

import numpy as np

from texfilt.arrays import FARTHEST, Array, float_type
from texfilt.kernels.lookup import Lookup
from texfilt.noise.model import Curve

_DARK = 64  # the index of the value a sixteenth of the way up
_FARTHEST_VALUE = 10  # times the curve's own range


class Stabiliser:
    """The integral of 1/σ(value), which for photon noise is the Anscombe transform.

    `centre` is a typical value. Subtracting it keeps a large offset out of float32.
    """

    def __init__(self, curve: Curve, centre: float) -> None:
        self._curve, self._centre = curve, centre
        if curve.is_constant:
            return
        # Dense at the dark end, where the square root bends most.
        values = curve.values_at(np.linspace(0, 1, 257) ** 2)
        values, variance = _continued(values, curve)
        slope = np.gradient(variance, values)
        # Anscombe's 3/8 of a photon. The variance's slope at the dark end is one photon's size.
        photon = (curve.variance(values[_DARK]) - variance[0]) / (values[_DARK] - values[0])
        padded = variance + 3 / 8 * photon**2
        stretch = padded**-0.5
        stable = np.cumsum([0, *np.diff(values) * (stretch[1:] + stretch[:-1]) / 2])
        stable -= np.interp(centre, values, stable)
        # A bent map shifts the mean of noisy values. Inverting the shifted map undoes the bias.
        expected = np.maximum.accumulate(stable - slope * variance / (4 * padded**1.5))
        self._forward = Lookup(values, stable, stretch[0], stretch[-1])
        self._inverse = Lookup(expected, values, 1 / stretch[0], 1 / stretch[-1])

    def forward(self, values: Array) -> Array:
        if self._curve.is_constant:
            centred = np.subtract(values, self._centre, dtype=float_type(values.dtype))
            centred /= self._curve.sigma
            return centred.astype(np.float32, copy=False)
        return self._forward(values, np.dtype(np.float32))

    def limits(self) -> tuple[float, float]:
        """The values beside which float32 has no digits left for the noise."""
        ends = np.empty(2)
        with np.errstate(over="ignore"):
            self.inverse(np.array([-FARTHEST, FARTHEST]), ends)
        return float(ends[0]), float(ends[1])

    def inverse(self, stable: Array, out: Array) -> None:
        """For denoised values: noisy ones do not come back exactly."""
        if self._curve.is_constant:
            np.multiply(stable, self._curve.sigma, out=out, dtype=out.dtype)
            out += self._centre
        else:
            out[:] = self._inverse(stable, out.dtype)


def _continued(values: Array, curve: Curve) -> tuple[Array, Array]:
    """Speckle and few photons reach far above any local mean, so a rising curve goes on rising."""
    variance = curve.variance(values)
    middle, span = len(values) // 2, values[-1] - values[0]
    deviation = np.sqrt(variance)
    rise = max(deviation[-1] - deviation[middle], 0) / (values[-1] - values[middle])
    beyond = span * np.geomspace(0.01, _FARTHEST_VALUE, 48)
    further = (deviation[-1] + rise * beyond) ** 2
    if curve.knee is not None:  # a small lamp, of which no more than photons' noise is known
        further = np.minimum(further, variance[-1] * (1 + beyond / span))
    return np.append(values, values[-1] + beyond), np.append(variance, further)


def opponent_basis(sigmas: list[float]) -> Array:
    """Orthonormal rows: luma, along which grey runs in stabilised channels, and then chroma."""
    count = len(sigmas)
    if count == 1:
        return np.ones((1, 1), np.float32)
    cosines = np.cos(np.pi * np.outer(np.arange(count) + 0.5, np.arange(count)) / count)
    cosines[:, 0] = min(sigmas) / np.array(sigmas)
    basis, triangle = np.linalg.qr(cosines)
    return (basis * np.sign(np.diag(triangle))).T.astype(np.float32)
