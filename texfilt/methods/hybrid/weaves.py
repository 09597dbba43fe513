"""Find a faint, regular texture in what was removed with the noise.

A weave at a quarter of σ shows in no patch, but thousands of pixels together hold it in a few
frequencies. Noise has no such peaks. Values are in units of σ, and the constants were tuned on
faded cloth.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from texfilt.arrays import Array
from texfilt.kernels.local_mean import local_mean
from texfilt.kernels.pointwise import ramp
from texfilt.threads import parallel

_STEP = 64  # between windows. Tiles lie on this grid, so they share their windows
_SIDE = 2 * _STEP
_TAPER = np.sin(np.pi * (np.arange(_SIDE, dtype=np.float32) + 0.5) / _SIDE)
_WINDOW = np.outer(_TAPER, _TAPER)  # the squares of overlapping ones sum to 1
_POWER_OF_NOISE = 16 * _STEP**2  # in a window and its neighbours, whose weights sum to 16
# A frequency's power over that of those around it. Across this range it goes from noise to weave.
# A window needs one peak beyond it, which noise alone seldom gives.
_PEAK = (3.5, 6)
_BLOCK, _BLOCKS_AROUND = 4, 5  # those around it lie in a square of blocks
_ALONG_AN_AXIS = 33  # or on a line, for the noise of whole rows or columns
_LEAST_POWER = 0.1  # of the noise's; where less was removed, there is little to give back
# Around 0 and 1/2 cycle a pixel lie shading, and the pattern of a sensor's odd and even pixels.
_NO_WEAVE = np.ix_(np.r_[-2:3, _STEP - 2 : _STEP + 3], np.r_[:3, _STEP - 2 : _STEP + 1])
_NEARBY = 21  # the side of the square in which a pixel must show a window's weave
# Of the weave, the share that shows there, and the share that is then taken. Above 1, it makes up
# for the skirts of the peaks.
_SHOWN, _TAKEN = (0.5, 1.1), (0, 1.2)


def lost_weave(removed: Array) -> Array:
    height, width = removed.shape
    padded = np.pad(removed, [(_STEP, _STEP + -length % _STEP) for length in removed.shape])
    windows = sliding_window_view(padded, (_SIDE, _SIDE))[::_STEP, ::_STEP]
    spectra, powers = zip(*parallel(_transformed, windows), strict=True)

    def weaves_in_row(row: int) -> list[tuple[int, Array]]:
        neighbours = powers[max(row - 1, 0) : row + 2]
        peaks = _peaks(powers[row] + sum(neighbours))
        return [
            (column, _weave_in(windows[row, column], spectra[row][column], peaks[column]))
            for column in np.flatnonzero(peaks.max(axis=(1, 2)) > _PEAK[1]).tolist()
        ]

    weave = np.zeros(padded.shape, np.float32)
    for row, found in enumerate(parallel(weaves_in_row, range(len(windows)))):
        for column, part in found:
            top, left = row * _STEP, column * _STEP
            weave[top : top + _SIDE, left : left + _SIDE] += _WINDOW * part
    return weave[_STEP : _STEP + height, _STEP : _STEP + width]


def _transformed(row_of_windows: Array) -> tuple[Array, Array]:
    """Powers are summed with the neighbours': a weave goes on there, and a chance peak does not."""
    spectra = fft.rfft2(row_of_windows * _WINDOW)
    own = np.abs(spectra) ** 2
    powers = 2 * own
    powers[1:] += own[:-1]
    powers[:-1] += own[1:]
    return spectra, powers


def _peaks(powers: Array) -> Array:
    """How far each frequency stands out, in (windows, down, across)."""
    strips = powers.reshape(len(powers), -1, _BLOCK, _STEP + 1)
    blocks = np.einsum("wyix->wyx", strips)[..., :-1].reshape(*strips.shape[:2], -1, _BLOCK)
    blocks = np.einsum("wyxi->wyx", blocks) / _BLOCK**2
    around = ndimage.uniform_filter(blocks, _BLOCKS_AROUND, mode=("wrap", "reflect"), axes=(1, 2))
    around = np.maximum(around, _LEAST_POWER * _POWER_OF_NOISE)
    around = around.take(np.arange(_STEP + 1) // _BLOCK, axis=2, mode="clip")
    peaks = (strips / around[:, :, None]).reshape(powers.shape)
    for line, axis, mode in ((np.s_[..., :2], 1, "wrap"), (np.s_[:, [-1, 0, 1]], 2, "mirror")):
        along = ndimage.uniform_filter1d(powers[line], _ALONG_AN_AXIS, axis, mode=mode)
        peaks[line] = np.minimum(peaks[line], powers[line] / np.maximum(along, 1))
    peaks[:, *_NO_WEAVE] = 0
    return peaks


def _weave_in(pixels: Array, spectrum: Array, peaks: Array) -> Array:
    """A Wiener filter on one window, for the peaks that are too high for chance."""
    shares = (1 - 1 / np.maximum(peaks, 1)) * ramp(peaks.copy(), _PEAK, (0, 1))
    weave = fft.irfft2(shares * spectrum)
    # That draws the weave beyond the edge of its cloth, where no pixel shows it.
    shown = local_mean(weave * _WINDOW * pixels, _NEARBY)
    shown /= local_mean(weave * weave, _NEARBY) + np.finfo(np.float32).tiny
    return weave * ramp(shown, _SHOWN, _TAKEN)
