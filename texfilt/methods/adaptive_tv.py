"""Gilboa, Sochen and Zeevi 2003: total variation whose fidelity rises where there is texture.

    u_t = D(u) + λ̄(I-u+C),   λ = (u-I-C)·D(u) / S,   S = σ⁴ / P_R

P_R is the local power of a cartoon's residue, and λ̄ the local mean of λ.
"""

from functools import partial

import numpy as np

from texfilt.arrays import Array
from texfilt.methods import cartoon_pyramid, shared, tv
from texfilt.methods.method import Context, Map, Method
from texfilt.methods.parameter import AUTO, Choice, Field, Number
from texfilt.noise import margins

_STRONGEST_FIDELITY = 16.0
_PYRAMID = {f"pyramid-{level}": scale for level, scale in enumerate(cartoon_pyramid.SCALES, 1)}


def _local_mean(image: Array, window: float) -> Array:
    """A Gaussian window, by the cosine transform, which mirrors the borders."""
    from scipy import fft

    down, right = (np.exp(-0.5 * (np.pi * window * np.arange(n) / n) ** 2) for n in image.shape)
    return fft.idctn(fft.dctn(image) * np.outer(down, right).astype(np.float32))


def _constraint(
    image: Array, context: Context, variance: Array, residue: str, power: float, window: float
) -> Array:
    if residue == "power":
        cartoon = tv.minimise(image, context, AUTO, power * float(np.mean(variance)) + 1e-6, 60)
    else:
        scale = cartoon_pyramid.meta_stable_scale(image, context)
        cartoon = cartoon_pyramid.cartoon(image, context, scale)
    rest = image - cartoon
    local_power = _local_mean(rest**2, window) - _local_mean(rest, window) ** 2
    return variance**2 / np.maximum(local_power, 1e-3)


def run(
    image: Array,
    context: Context,
    *,
    iterations: int,
    time_step: float,
    epsilon: float,
    residue: str,
    power: float,
    window: float,
    correction: str,
    refresh: int,
    sigma_map: Array | None,
    constraint_map: Array | None,
) -> Array:
    from texfilt.kernels.flows.grid import apply, march
    from texfilt.kernels.flows.variation import curvature, variation_step

    if constraint_map is None:
        variance = np.ones(1, np.float32) if sigma_map is None else sigma_map**2
        constraint_map = _constraint(image, context, variance, residue, power, window)
    constraint = np.maximum(constraint_map, 1e-6)
    u, fidelity, offset = image, np.zeros_like(image), 0.0
    offsets = context.whole.setdefault("C", []) if correction == "on" else None
    for update, steps in enumerate(shared.bursts(iterations, refresh)):
        balance = (u - image - offset) * apply(curvature, u, epsilon) / constraint
        fidelity = np.clip(_local_mean(balance, window), 0, _STRONGEST_FIDELITY)
        if offsets is not None:
            if update == len(offsets):  # equation 19
                drift = np.sum(fidelity * _local_mean(u - image, window))
                offsets.append(float(drift / (np.sum(fidelity) + 1e-6)))
            offset = offsets[update]
        constants = (epsilon, 1, time_step * epsilon)
        u = march(variation_step, u, steps, (image + offset, fidelity), constants)
    context.maps.update({"S": constraint, "lambda": fidelity})
    for name, scale in _PYRAMID.items():
        context.show(name, partial(cartoon_pyramid.cartoon, image, context, scale))
    return u


METHOD = Method(
    "adaptive-tv",
    "Total variation that eases off on texture (Gilboa, Sochen and Zeevi 2003).",
    run,
    (
        shared.iterations(96),
        tv.euler_step(lambda _: _STRONGEST_FIDELITY),
        tv.EPSILON,
        Choice("residue", "power", "What picks the cartoon.", ("power", "meta-stable")),
        Number("power", 1.5, "That cartoon's residue, as a share of σ².", 0.01, 100, search=(1, 3)),
        Number("window", 5.0, "Deviation of the window, in pixels.", 1, 16, search=(2, 12)),
        Choice("correction", "off", "Whether C keeps the mean (eq. 19).", ("off", "on")),
        Number("refresh", 8, "Steps between updates of λ.", 1, 16, step=1),
        Field("sigma_map", None, "The noise's deviation at each pixel, in pixel values.", 1),
        Field("constraint_map", None, "S at each pixel, in squared pixel values.", 2),
    ),
    margin=lambda _: 96,
    maps=(
        Map("S", "quantity", power=2, top=2),
        Map("lambda", "quantity", power=-1, top=8),
        *(Map(name, "image") for name in _PYRAMID),
    ),
    maps_any_picture=True,
    sees_whole=True,
    allowance=lambda _: margins.true_power,
)
