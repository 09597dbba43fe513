"""What the learned stage is shown of a plane. Values are in units of σ."""

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.local_mean import local_mean, tent_mean
from texfilt.kernels.pointwise import compressed_gap

_MEAN_SIDE = 9  # of the box whose mean is taken out of a pilot
# Training seldom saw more than these. Bounded inputs keep the correction bounded.
_LARGEST_RESIDUAL, LARGEST_DETAIL, _DETAIL_KNEE, _LARGEST_CUE = 10, 30, 4, 4
_BLOCK = 8  # pixels to one of the network's coarsest level
_NEIGHBOURHOODS = (1, 3, 5, 7)  # sides in blocks, over which power is averaged
_LEAST_POWER = 0.002  # keeps the logarithm of a flat block in range
# For each power: what is typical of it, and a gain that brings its logarithm's spread near 1.
_POWER_SCALES = ((0.85, 5.0), (0.08, 3.0), (0.1, 0.5), (0.02, 0.5))
_KINSHIP_SIDE = 5  # of the tent over which one plane's detail is compared with another's
_FAINTEST_KINSHIP = 0.01  # a power; fainter detail says little about how two planes go together
_LEAD_GAIN = 4  # brings the difference between two good results near the size of the other inputs


def detail(pilot: Array) -> Array:
    """A plane less its local mean, with strong edges compressed."""
    return compressed_gap(pilot, local_mean(pilot, _MEAN_SIDE), _DETAIL_KNEE, LARGEST_DETAIL)


def inputs(residual: Array, details: list[Array], plane: int) -> list[Array]:
    """What the network sees of one plane: its detail with and without noise, and two guides."""
    guides = [details[index] for index in _guides_of(plane, len(details))]
    return [details[plane] + _bounded(residual), details[plane], *guides]


def hints(residuals: Array, details: list[Array], plane: int) -> list[Array]:
    """Each guide's residual and detail, scaled as this plane follows that guide nearby.

    An edge between two colours shows in every plane, with a sign and a size that differ from edge
    to edge. Undoing that takes a product, which convolutions are poor at.
    """
    own, found = details[plane], []
    for index in _guides_of(plane, len(details)):
        guide = details[index]
        power = tent_mean(own * own + guide * guide, _KINSHIP_SIDE) + _FAINTEST_KINSHIP
        kinship = 2 * tent_mean(own * guide, _KINSHIP_SIDE) / power  # from -1 to 1
        found += [kinship * _bounded(residuals[index]), kinship * guide]
    return found


def lead(earlier: Array, pilot: Array) -> Array:
    """How an earlier result differs from the pilot that was made of it."""
    return np.clip(_LEAD_GAIN * (earlier - pilot), -_LARGEST_CUE, _LARGEST_CUE)


def _guides_of(plane: int, count: int) -> list[int]:
    return [index for index in range(count) if index != plane][:2]


def _bounded(residual: Array) -> Array:
    return np.clip(residual, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)


def residuals(noisy_detail: Array, pilot_detail: Array) -> tuple[Array, Array]:
    """What the pilot left out, as it is and blurred. The network may put back a share of each."""
    residual = noisy_detail - pilot_detail
    return residual, local_mean(residual, 3)


def powers(residual: Array, blurred: Array, pilot_detail: Array) -> Array:
    """The local power of the residual and of the pilot, as (blocks down, blocks across, 16).

    A few percent more power in the residual is all that tells lost texture from plain noise.
    Convolutions are poor at measuring that, so the network is told it.
    """
    finest = pilot_detail - local_mean(pilot_detail, 3)
    maps = []
    for plane, (typical, gain) in zip(
        (residual, blurred, pilot_detail, finest), _POWER_SCALES, strict=True
    ):
        strips = plane.reshape(-1, _BLOCK, plane.shape[1])
        columns = np.einsum("yix,yix->yx", strips, strips).reshape(len(strips), -1, _BLOCK)
        power = np.einsum("yxi->yx", columns) / _BLOCK**2 + _LEAST_POWER
        maps += [gain * np.log(local_mean(power, side) / typical) for side in _NEIGHBOURHOODS]
    return np.clip(np.stack(maps, axis=2), -_LARGEST_CUE, _LARGEST_CUE)
