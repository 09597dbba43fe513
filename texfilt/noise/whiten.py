"""Turn stabilised channels into planes whose noise is white with unit deviation, and back."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from texfilt.arrays import Array
from texfilt.kernels.spectra import scale_by_radius
from texfilt.noise.colour import is_from_a_camera, with_quiet_luma
from texfilt.noise.margins import floored
from texfilt.noise.model import FREQUENCIES, RING_AREAS, Noise
from texfilt.noise.stabilise import opponent_basis
from texfilt.threads import parallel

_TABLE = np.arange(4096) / 4096  # the frequencies at which gains are worked out
_HALF_SIZE_LIMIT = 0.25  # the highest frequency that a plane keeps at half its size
_LITTLE_FINE_NOISE = 0.4  # the share of the noise's power beyond that
# The peak over the faintest ring. Up to about here, the simulator's noise is better taken as white.
_NEARLY_WHITE = 1.25
MARGIN = 32  # how far the filter for correlated noise reaches
_LARGEST_QUICK_FACTOR = 61  # a larger prime factor makes a side's transform up to 5 times as slow

# From the spectra of luma and chroma, and the error in their level, to those a method would have.
Allowance = Callable[[Array, float], Array]


class Whitener:
    """For the channels that have noise. `strengths` multiply the noise of luma and of chroma."""

    def __init__(
        self,
        noise: Noise,
        strengths: tuple[float, float] = (1, 1),
        joint: bool = True,
        allowance: Allowance | None = None,
    ) -> None:
        noisy = tuple(channel for channel, curve in enumerate(noise.curves) if curve.sigma)
        self.channels: list[int] = []  # in the order of the planes
        self.groups: list[slice] = []  # of the planes that are denoised together, luma first
        self._basis = np.eye(len(noisy), dtype=np.float32)
        spectra = np.array(noise.spectra or np.ones((len(noisy), 1)))
        self._own_spectra = spectra.copy()
        for group in noise.groups or [noisy] * bool(noisy):
            planes = slice(len(self.channels), len(self.channels) + len(group))
            sigmas = [noise.curves[channel].sigma for channel in group]
            own, basis = spectra[planes], opponent_basis(sigmas)
            if joint:
                basis = with_quiet_luma(basis, own, sigmas)
            if allowance and (own != 1).any():
                own[:] = allowance(own, noise.error)
            own[:] = floored(own)
            own[:1] *= strengths[0]
            own[1:] *= strengths[1] if joint else strengths[0]
            self.channels += group
            if joint:
                self._basis[planes, planes] = basis
                self.groups.append(planes)
            else:
                own[:] = np.sqrt(basis.T**2 @ own**2)
                self.groups += [slice(at, at + 1) for at in range(planes.start, planes.stop)]
        self._inverse_basis = np.linalg.inv(self._basis)
        self.spectra = np.maximum(spectra, 1e-3).astype(np.float32)
        # The pixel values that one unit of each plane stands for, roughly so if not white.
        typical = np.sqrt(self._basis**2 @ [noise.curves[c].sigma ** 2 for c in self.channels])
        self.units = [float(unit) for unit in typical * np.sqrt(np.mean(self.spectra**2, axis=1))]

    @property
    def is_steep(self) -> bool:
        """Whether the noise of any plane is far from white."""
        spectra = self._own_spectra
        return bool((spectra.max(axis=1) > _NEARLY_WHITE * spectra.min(axis=1)).any())

    def is_from_a_camera(self, group: slice) -> bool:
        return is_from_a_camera(self._own_spectra[group])

    def has_coarse_chroma(self, group: slice) -> bool:
        powers = self._own_spectra[group][1:] ** 2 * RING_AREAS
        fine = powers[:, np.array(FREQUENCIES) > _HALF_SIZE_LIMIT].sum()
        return bool(fine < _LITTLE_FINE_NOISE * powers.sum())

    def is_exact_for(self, shape: tuple[int, ...]) -> bool:
        """Whether `inverse` undoes `forward` at the borders too, which padding would prevent."""
        return self.spectra.shape[1] == 1 or not any(map(_padding, shape[-2:]))

    def forward(self, stable: Array) -> Array:
        """(channels, ..., height, width) to planes of the same shape."""
        return self._filter(_mix(self._basis, stable), -1)

    def inverse(self, planes: Array) -> Array:
        return _mix(self._inverse_basis, self._filter(planes, 1))

    def _filter(self, planes: Array, power: int) -> Array:
        """Multiply each plane by its noise's spectrum, raised to `power`."""
        if self.spectra.shape[1] == 1:
            gains = self.spectra.reshape(-1, *[1] * (planes.ndim - 1)) ** power
            return planes if (gains == 1).all() else planes * gains

        height, width = planes.shape[-2:]
        if not self.is_exact_for(planes.shape):
            beyond = [(0, 0)] * (planes.ndim - 2) + [(0, _padding(height)), (0, _padding(width))]
            planes = np.pad(planes, beyond, "symmetric")
        result = np.empty(planes.shape, np.float32)

        def filter_plane(index: int) -> None:
            """In place, so that the plane stays in the cache."""
            gains = np.exp(power * np.interp(_TABLE, FREQUENCIES, np.log(self.spectra[index])))
            result[index] = planes[index]
            spectrum = fft.dctn(result[index], axes=(-2, -1), overwrite_x=True)
            spectrum = scale_by_radius(spectrum, gains)
            result[index] = fft.idctn(spectrum, axes=(-2, -1), overwrite_x=True)

        list(parallel(filter_plane, range(len(planes))))
        return result[..., :height, :width]


def _padding(length: int) -> int:
    """For a side whose transform is slow: enough to be quick, and to outreach the filter."""
    rest, quick_factors = length, math.factorial(_LARGEST_QUICK_FACTOR)
    while (common := math.gcd(rest, quick_factors)) > 1:
        rest //= common
    return 0 if rest == 1 else int(fft.next_fast_len(length + MARGIN, real=True)) - length


def _mix(matrix: Array, planes: Array) -> Array:
    # Not matmul: BLAS would start threads of its own.
    return planes if len(planes) == 1 else np.einsum("ij,j...->i...", matrix, planes)
