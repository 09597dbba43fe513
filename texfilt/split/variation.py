"""The split with no network: relative total variation (Xu, Yan, Xia and Jia 2012).

Across texture, slopes cancel within a window, and across an edge they do not. Rows and columns
are solved in turn, and each hands the other what it left out (Dykstra's method).
"""

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.flows.columns import smooth_columns
from texfilt.kernels.local_mean import tent_mean

# For each round: the side of the window, and the weight. They are for a range of 1.
_ROUNDS = ((7, 0.055), (5, 0.034), (3, 0.02), (1, 0.0125))
_FAINT_SLOPE, _FAINT_WIDE_SLOPE = 0.06, 0.0009


def texture(plane: Array) -> Array:
    u, turned = plane, np.ascontiguousarray(plane.T)
    rest = plane  # the plane, less what the rows gave up
    for side, weight in _ROUNDS:
        constants = weight, _FAINT_SLOPE, _FAINT_WIDE_SLOPE
        u = smooth_columns(rest, u, tent_mean(u, side), *constants)
        other = turned - (rest - u).T
        u = np.ascontiguousarray(u.T)
        u = smooth_columns(other, u, tent_mean(u, side), *constants)
        rest = plane - (other - u).T
        u = np.ascontiguousarray(u.T)
    return plane - u
