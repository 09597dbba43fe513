"""Casaca and Boaventura 2009: curvature flow that wave atoms steer around texture.

u_t = h MCF(u) + α(1-h)(I-u) + β(1-h)(Su-u)
h = g(√δ |∇Su|) where that is at most μ, else g(√κ |∇u|)
"""

import numpy as np

from texfilt.arrays import Array
from texfilt.methods import shared
from texfilt.methods.method import Context, Map, Method
from texfilt.methods.parameter import Number
from texfilt.transforms import shrink


def run(
    image: Array,
    context: Context,
    *,
    iterations: int,
    time_step: float,
    alpha: float,
    beta: float,
    threshold: float,
    threshold_share: float,
    delta: float,
    kappa: float,
    mu: float,
    refresh: int,
) -> Array:
    from texfilt.kernels.flows.curvature import curvature_step, edge_map
    from texfilt.kernels.flows.grid import apply, march
    from texfilt.transforms.wave_atoms import largest_coefficient

    if threshold_share:
        if "largest" not in context.whole:
            context.whole["largest"] = largest_coefficient(image, oversampling=2.0)
        threshold = context.found["threshold"] = threshold_share * context.whole["largest"]
    u, pull = image, alpha + beta
    for steps in list(shared.bursts(iterations, refresh)) or [0]:
        atoms = shrink(u, "wave-atoms", threshold, oversampling=2.0)
        texture_map = apply(edge_map, atoms, delta)
        target = (alpha * image + beta * atoms) / (pull or 1)  # both pulls as one
        u = march(curvature_step, u, steps, (target, texture_map), (mu, kappa, pull, time_step))
    context.show("h", lambda: np.where(texture_map <= mu, texture_map, apply(edge_map, u, kappa)))
    return u


METHOD = Method(
    "atom-diffusion",
    "Curvature flow that wave atoms steer around texture (Casaca and Boaventura 2009).",
    run,
    (
        shared.iterations(30),
        shared.time_step(0.1, lambda p: 2 / max(4, p["alpha"] + p["beta"])),
        shared.weight("alpha", 0.05, "α, the pull to the noisy image."),
        shared.weight("beta", 1.0, "β, the pull to the wave-atom image."),
        shared.threshold(2.2),
        Number(
            "threshold_share",
            0.0,
            "If not 0, the threshold as a share of the largest coefficient.",
            0,
            1,
        ),
        shared.weight("delta", 45.0, "δ, the sensitivity to texture.", power=-2),
        shared.weight("kappa", 30.0, "κ, the sensitivity to edges.", power=-2),
        Number("mu", 0.25, "μ, the value of h under which a pixel is texture.", 0, 1),
        shared.REFRESH,
    ),
    maps=(Map("h", "quantity"),),
    sees_whole=True,
)
