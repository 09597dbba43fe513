"""Barcelos, Boaventura and Silva 2003, as Casaca and Boaventura 2009 state it.

u_t = g MCF(u) + α(1-g)(I-u),   g = g(√κ |∇(G*u)|)
"""

from texfilt.arrays import Array
from texfilt.methods import shared
from texfilt.methods.method import Context, Method
from texfilt.methods.parameter import Number

TIME_STEP = shared.time_step(0.2, lambda p: 2 / max(4, p["alpha"]))
SMOOTHING = Number(
    "smoothing", 0.5, "Deviation of the Gaussian G, in pixels.", 0.1, 1.5, search=(0.3, 1.5)
)


def run(
    image: Array,
    _: Context,
    *,
    iterations: int,
    time_step: float,
    alpha: float,
    kappa: float,
    smoothing: float,
) -> Array:
    from texfilt.kernels.flows.curvature import balanced_step
    from texfilt.kernels.flows.grid import march

    constants = (smoothing, kappa, alpha, time_step)
    return march(balanced_step, image, iterations, (image,), constants, reach=3, scratch=1)


METHOD = Method(
    "balanced-flow",
    "Curvature flow that stops at edges (Barcelos, Boaventura and Silva 2003).",
    run,
    (
        shared.iterations(36),
        TIME_STEP,
        shared.weight("alpha", 0.4, "α, the pull to the noisy image."),
        shared.weight("kappa", 4.0, "κ, the sensitivity to edges.", power=-2),
        SMOOTHING,
    ),
)
