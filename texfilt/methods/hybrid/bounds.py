"""Bounds on what is removed from a plane whose noise is white with a deviation of 1.

Where far more power was removed than the noise has, the rest was picture, and a share goes back.
"""

from dataclasses import dataclass

import numpy as np

from texfilt.arrays import Array


@dataclass(frozen=True)
class Bound:
    power: float  # the most that is taken for noise
    side: int  # of the square over which the power is averaged

    def held(self, noisy: Array, restored: Array) -> Array:
        from texfilt.kernels.local_mean import local_mean

        removed = noisy - restored
        power = local_mean(removed * removed, self.side)
        removed *= np.divide(self.power, np.maximum(power, self.power, out=power), out=power)
        return np.subtract(noisy, removed, out=removed)


# At twice the noise's power, a result's error is that of the input. A lower bound would leave the
# noise that a camera has amid detail.
LUMA = Bound(2, 15)
CHROMA = Bound(1, 9)  # the share of a Wiener filter, which the margin on fine chroma allows
