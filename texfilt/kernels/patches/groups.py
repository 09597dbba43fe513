"""Filter groups of similar patches, and add the results into a weighted sum of images.

A group is a matrix with a patch in each row. A patch takes 8 lanes a row whatever its side;
`mask` is 1 in the lanes that belong to it. `sums` and `weights` start `origin` elements into
the image. A weight goes to its patch's last pixel alone, and the caller spreads it.
"""

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import helper, kernel
from texfilt.kernels.patches.matrices import (
    STRIDE,
    multiply,
    multiply_upper,
    negated_inverse,
    transform_patches,
    transpose,
)
from texfilt.kernels.simd import (
    LANES,
    add_halves,
    load,
    load_halves,
    spread,
    store,
    total,
    transpose_block,
)

ONE = float32(1)
SCRATCH_MATRICES = 4


@helper
def _gather(image: Array, group: Array, side: int, mask: Array, patches: Array) -> None:
    stride, inside = image.shape[1], load(mask, 0)
    for i in range(len(group)):
        for row in range(0, side, 2):
            at = group[i] + row * stride
            store(patches, i * STRIDE + 8 * row, inside * load_halves(image, at, at + stride))


@helper
def _scatter(
    patches: Array, trust: Array, group: Array, side: int, mask: Array, sums: Array, origin: int
) -> None:
    stride = sums.shape[1]
    for i in range(len(group)):
        weight = load(mask, 0) * spread(trust[i])
        for row in range(0, side, 2):
            at = group[i] - origin + row * stride
            add_halves(sums, at, at + stride, weight * load(patches, i * STRIDE + 8 * row))


@helper
def _haar(patches: Array, size: int, forward: bool) -> None:
    span, scale = 1 if forward else size // 2, spread(0.5**0.5)
    while 0 < span < size:
        for i in range(0, size, 2 * span):
            for at in range(i * STRIDE, i * STRIDE + 64, LANES):
                first, second = load(patches, at), load(patches, at + span * STRIDE)
                store(patches, at, scale * (first + second))
                store(patches, at + span * STRIDE, scale * (first - second))
        span = span * 2 if forward else span // 2


@helper
def _spectrum(
    image: Array, group: Array, mask: Array, dct: Array, spare: Array, spectrum: Array
) -> None:
    _gather(image, group, 8, mask, spare)
    _haar(spare, len(group), True)
    transpose(spare, spectrum, len(group), 64)
    transform_patches(dct, spectrum, spare, len(group))


@kernel
def wiener_groups(
    noisy: Array,
    pilot: Array,
    groups: Array,
    mask: Array,
    dct: Array,
    variance: float32,
    pooling: float32,
    sums: Array,
    weights: Array,
    origin: int,
    scratch: Array,
) -> None:
    """Wiener-filter groups of 8 by 8 patches in a DCT and Haar basis (Dabov et al. 2007).

    A coefficient's power is the pilot's, plus `pooling` times that frequency's mean power over
    the group, which saves fine texture that the pilot lost. `dct` is the basis, then its inverse.
    """
    size = groups.shape[1]
    spectrum, power, spare, trust = scratch[0], scratch[1], scratch[2], scratch[3]
    for group in groups:
        _spectrum(noisy, group, mask, dct[0], spare, spectrum)
        _spectrum(pilot, group, mask, dct[0], spare, power)
        mean, passed = spectrum[0], spread(0)
        for row in range(0, 64 * STRIDE, STRIDE):
            pooled = spread(0)
            for at in range(row, row + size, LANES):
                squares = load(power, at) * load(power, at)
                store(power, at, squares)
                pooled += squares * load(mask, LANES) if at == row else squares
            pooled = spread(total(pooled) * pooling / float32(size))
            for at in range(row, row + size, LANES):
                signal = load(power, at) + pooled
                gain = signal / (signal + spread(variance))
                passed += gain * gain
                store(spectrum, at, gain * load(spectrum, at))
        spectrum[0] = mean
        transform_patches(dct[1], spectrum, spare, size)
        transpose(spectrum, spare, 64, size)
        _haar(spare, size, False)
        trust[:size] = ONE / (ONE + total(passed))
        _scatter(spare, trust, group, 8, mask, sums, origin)
        _count(trust, group, 8, weights, origin)


@helper
def _count(trust: Array, group: Array, side: int, weights: Array, origin: int) -> None:
    last = (side - 1) * (weights.shape[1] + 1) - origin
    for i in range(len(group)):
        weights.flat[group[i] + last] += trust[i]


@helper
def centre(patches: Array, size: int, length: int, mean: Array) -> None:
    for j in range(0, length, LANES):
        sums = spread(0)
        for at in range(j, j + size * STRIDE, STRIDE):
            sums += load(patches, at)
        sums *= spread(ONE / float32(size))
        store(mean, j, sums)
        for at in range(j, j + size * STRIDE, STRIDE):
            store(patches, at, load(patches, at) - sums)


@helper
def _as_columns(patches: Array, size: int, side: int, columns: Array) -> None:
    """Transpose a group. Each row of a patch overwrites the unused lanes of the row before."""
    for row in range(side):
        for i in range(0, size, 8):
            transpose_block(patches, i * STRIDE + 8 * row, columns, side * row * STRIDE + i, STRIDE)


@helper
def _noise_left(removed: Array, group: Array, side: int) -> float32:
    """The deviation of the noise still in a group, from the power already taken out of it."""
    power = float32(0)
    for corner in group:
        power += removed.flat[corner]
    return max(ONE - np.sqrt(power / float32(len(group) * side * side)), float32(0.1))


@helper
def ridge_weights(
    gram: Array, size: int, penalty: float32, identity: Array, spare: Array, trust: Array
) -> None:
    """Turn G into Θ = I - penalty (G + penalty I)⁻¹. A patch is trusted as it sheds noise."""
    trace = float32(0)
    for i in range(size):
        trace += gram[i * STRIDE + i]
    # Under a high contrast, float32 can only invert a matrix with a larger diagonal. Θ then
    # removes less. With the larger penalty in both places, it would remove the picture.
    diagonal = max(penalty, trace * float32(2e-5))
    scale = ONE / (trace + diagonal)
    for row in range(0, size * STRIDE, STRIDE):
        for at in range(row, row + size, LANES):
            store(
                gram, at, (load(gram, at) + spread(diagonal) * load(identity, at)) * spread(scale)
            )
    negated_inverse(gram, size, identity, spare, spare[8 * STRIDE :])
    share = spread(ONE / float32(size))
    for column in range(0, size, LANES):  # Θ is symmetric, and columns are quicker to sum
        passed = share
        for at in range(column, size * STRIDE, STRIDE):
            theta = load(identity, at) + spread(penalty * scale) * load(gram, at)
            store(gram, at, theta)
            passed += theta * theta
        store(trust, column, spread(ONE) / passed)


@helper
def mix(theta: Array, patches: Array, size: int, length: int, mean: Array, result: Array) -> None:
    """Mix the patches' differences from their mean, and add the mean back."""
    centre(patches, size, length, mean)
    for i in range(size):
        for j in range(0, length, LANES):
            store(result, i * STRIDE + j, load(mean, j))
    multiply(theta, patches, result, size, size, length, True)


@kernel
def ridge_groups(
    noisy: Array,
    pilot: Array,
    removed: Array,
    groups: Array,
    side: int,
    mask: Array,
    identity: Array,
    variance: float32,
    sums: Array,
    weights: Array,
    origin: int,
    scratch: Array,
) -> None:
    """Replace each patch with the mix of its group that is best on the pilot.

    After Herbreteau and Kervrann 2022. One mix serves all the planes of `noisy`. `removed`
    holds the power that earlier passes took from each patch.
    """
    size, length = groups.shape[1], 8 * side
    patches, theta, spare = scratch[0], scratch[1], scratch[2]
    trust, mean = scratch[3], scratch[3][STRIDE:]
    for group in groups:
        for plane in range(len(pilot)):
            _gather(pilot[plane], group, side, mask, patches)
            centre(patches, size, length, mean)
            _as_columns(patches, size, side, spare)
            multiply_upper(spare, spare, theta, size, side * side, plane > 0)
        left = _noise_left(removed, group, side)
        penalty = variance * left * left * float32(len(pilot) * side * side)
        ridge_weights(theta, size, penalty, identity, spare, trust)
        for plane in range(len(noisy)):
            _gather(noisy[plane], group, side, mask, patches)
            mix(theta, patches, size, length, mean, spare)
            _scatter(spare, trust, group, side, mask, sums[plane], origin)
        _count(trust, group, side, weights, origin)
