"""Yang 2015: a second-order flow, a fourth-order flow, and their blend.

v_t = div(g(|∇v|/k) ∇v) - λ₁(v-I)              Perona–Malik
u_t = -Σ (u_ab / |D²u|_ε)_ba - λ₂(u-I)          Lysaker, Lundervold and Tai
result = weight·u + (1-weight)·v
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from texfilt.arrays import Array
from texfilt.methods import shared
from texfilt.methods.method import Context, Method
from texfilt.methods.parameter import AUTO, Condition, Number
from texfilt.noise import margins

_PM_CAP = 4.0  # on an automatic λ₁, which keeps the default time step stable
_SMOOTHING = "Deviation in pixels of a blur under g, which the paper does not have."
_FIDELITY = "λ, the pull to the noisy image; auto follows the σ constraint."


def perona_malik(
    image: Array,
    context: Context,
    *,
    iterations: int,
    time_step: float,
    k: float,
    smoothing: float,
    fidelity: float | str,
    power: float,
) -> Array:
    from texfilt.kernels.flows.diffusion import perona_malik_step, smoothed_step
    from texfilt.kernels.flows.grid import march

    def advance(u: Array, steps: int, pull: float, step: float) -> Array:
        if smoothing:
            return march(smoothed_step, u, steps, (image,), (smoothing, k, pull, step), 3, 1)
        return march(perona_malik_step, u, steps, (image,), (k, pull, step))

    return shared.constrained_flow(
        advance, image, context, "pm-lambda",
        steps=iterations, step=time_step, fidelity=fidelity, residue_power=power, cap=_PM_CAP,
    )  # fmt: skip


def perona_malik_volume(
    image: Array,
    context: Context,
    *,
    iterations: int,
    time_step: float,
    k: float,
    smoothing: float,
    fidelity: float | str,
    power: float,
) -> Array:
    from scipy import ndimage

    from texfilt.kernels.flows.volumes import diffuse, step_scale, weights_of

    weights = weights_of(context.voxel)

    def advance(u: Array, steps: int, pull: float, step: float) -> Array:
        for _ in range(steps):
            guide = ndimage.gaussian_filter(u, np.multiply(smoothing, weights)) if smoothing else u
            u = diffuse(u, image, guide, weights, k, pull, step)
        return u

    return shared.constrained_flow(
        advance, image, context, "pm-lambda", steps=iterations,
        step=time_step * step_scale(weights), fidelity=fidelity, residue_power=power, cap=_PM_CAP,
    )  # fmt: skip


def llt(
    image: Array,
    context: Context,
    *,
    iterations: int,
    time_step: float,
    epsilon: float,
    fidelity: float | str,
    power: float,
) -> Array:
    from texfilt.kernels.flows.fourth_order import llt_step
    from texfilt.kernels.flows.grid import march

    def advance(u: Array, steps: int, pull: float, step: float) -> Array:
        return march(llt_step, u, steps, (image,), (epsilon, pull, step), reach=2, scratch=3)

    return shared.constrained_flow(
        advance, image, context, "llt-lambda",
        steps=iterations, step=time_step * epsilon, fidelity=fidelity, residue_power=power,
    )  # fmt: skip


def blend(image: Array, context: Context, *, weight: float, power: float, **values: Any) -> Array:
    def own(prefix: str) -> dict[str, Any]:
        return {k.removeprefix(prefix): v for k, v in values.items() if k.startswith(prefix)}

    def part(flow: Callable[..., Array], prefix: str) -> Array:
        result = flow(image, context, power=power, **own(prefix))
        if "fidelity" in context.found:
            context.found[f"{prefix}fidelity"] = context.found.pop("fidelity")
        return result

    second_order, fourth_order = part(perona_malik, "pm_"), part(llt, "llt_")
    return weight * fourth_order + (1 - weight) * second_order


def _pm_parameters(prefix: str, steps: int, k: float, fidelity: float) -> tuple[Number, ...]:
    def limit(p: Any) -> float:
        return 2 / (8 + shared.strongest(p[prefix + "fidelity"], _PM_CAP))

    return (
        shared.iterations(steps, name=prefix + "iterations"),
        shared.time_step(0.15, limit, name=prefix + "time_step"),
        shared.scale(prefix + "k", k, "k, the difference at which diffusion halves."),
        Number(prefix + "smoothing", 0.0, _SMOOTHING, 0, 1.5, search=(0.3, 1)),
        replace(shared.weight(prefix + "fidelity", fidelity, _FIDELITY, auto=True), search=None),
    )


def _llt_parameters(prefix: str = "") -> tuple[Number, ...]:
    def limit(p: Any) -> float:
        return 2 / (64 + shared.strongest(p[prefix + "fidelity"]) * p[prefix + "epsilon"])

    return (
        shared.iterations(150, name=prefix + "iterations"),
        shared.time_step(0.028, limit, ", in units of ε", prefix + "time_step"),
        shared.scale(prefix + "epsilon", 0.2, "ε, which rounds off |D²u|.", search=False),
        shared.weight(prefix + "fidelity", 2.8, _FIDELITY, power=-1, auto=True),
    )


_AUTOMATIC = Condition(
    "a fidelity of auto",
    lambda values: any(name.endswith("fidelity") and values[name] == AUTO for name in values),
)
_POWER = replace(shared.power(1.0), search=None, needs=_AUTOMATIC)

PERONA_MALIK = Method(
    "perona-malik",
    "Second-order diffusion that slows at edges.",
    perona_malik,
    (*_pm_parameters("", 15, 0.84, 0.1), _POWER),
    sees_whole=True,
    stacks={"volume": perona_malik_volume},
)

LLT = Method(
    "llt",
    "Fourth-order diffusion, which leaves ramps rather than stairs.",
    llt,
    (*_llt_parameters(), _POWER),
    sees_whole=True,
    allowance=lambda _: margins.raised,
)

PM_LLT = Method(
    "pm-llt",
    "A blend of perona-malik and llt (Yang 2015).",
    blend,
    (
        *_pm_parameters("pm_", 40, 0.45, 0.04),
        *_llt_parameters("llt_"),
        _POWER,
        Number("weight", 0.625, "The share of llt in the blend.", 0, 1, search=(0.1, 1)),
    ),
    sees_whole=True,
)
