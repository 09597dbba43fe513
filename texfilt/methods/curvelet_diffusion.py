"""Ma and Plonka 2007 and Plonka and Ma 2008, as Casaca and Boaventura 2009 state them.

    u_t = div(g(|∇Pu|/k) ∇u) + γ(SI-u)

P is curvelet shrinkage. `curvelet-diffusion` is the case γ = 0.
"""

from texfilt.arrays import Array
from texfilt.methods import shared
from texfilt.methods.method import Context, Method
from texfilt.methods.parameter import Choice
from texfilt.transforms import TRANSFORMS, shrink

# A real coefficient needs a higher threshold than a complex one to pass as little noise.
_REAL_THRESHOLD_RATIO = 1.3


def run(
    image: Array,
    _: Context,
    *,
    iterations: int,
    time_step: float,
    k: float,
    threshold: float,
    flux: str,
    refresh: int,
    gamma: float = 0,
    shrinkage: str = "",
) -> Array:
    from texfilt.kernels.flows.diffusion import guided_step
    from texfilt.kernels.flows.grid import march

    u = target = image
    if gamma:
        ratio = _REAL_THRESHOLD_RATIO if shrinkage == "wavelets" else 1
        target = shrink(image, shrinkage, threshold * ratio)
    for steps in shared.bursts(iterations, refresh):
        guide = shrink(u, "curvelets", threshold)
        u = march(guided_step, u, steps, (target, guide), (flux == "shrunk", k, gamma, time_step))
    return u


_TIME_STEP = shared.time_step(0.15, lambda p: 2 / (8 + p.get("gamma", 0)))
_K = "k, the difference in Pu at which diffusion halves."
_FLUX = Choice("flux", "image", "g∇u, or g∇Pu as printed.", ("image", "shrunk"))

CURVELET_DIFFUSION = Method(
    "curvelet-diffusion",
    "Diffusion that curvelets stop at edges (Ma and Plonka 2007).",
    run,
    (
        shared.iterations(20),
        _TIME_STEP,
        shared.scale("k", 0.29, _K),
        shared.threshold(2.15),
        _FLUX,
        shared.REFRESH,
    ),
)

REACTION_DIFFUSION = Method(
    "reaction-diffusion",
    "The same diffusion with a pull to a shrunk image (Plonka and Ma 2008).",
    run,
    (
        shared.iterations(20),
        _TIME_STEP,
        shared.scale("k", 0.22, _K),
        shared.threshold(2.05),
        _FLUX,
        shared.REFRESH,
        shared.weight("gamma", 0.4, "γ, the pull to the shrunk image SI."),
        Choice("shrinkage", "wave-atoms", "The transform behind S.", TRANSFORMS),
    ),
)
