"""Li, Liu and Zou: total variation with a fidelity for each wavelet coefficient.

    ∂β/∂t = ⟨curv(u), ψ⟩ - λ_j (β-α)

α are the coefficients of I and β those of u. The flow is stepped on pixels, where the
curvature needs no transform, and the fidelity term is brought there every few steps.
"""

import numpy as np

from texfilt.arrays import Array
from texfilt.methods import shared, tv
from texfilt.methods.method import Context, Method
from texfilt.methods.parameter import Number


def run(
    image: Array,
    context: Context,
    *,
    iterations: int,
    time_step: float,
    epsilon: float,
    fidelity: float,
    floor: float,
    wavelet: str,
    levels: int,
    refresh: int,
) -> Array:
    from texfilt.kernels.flows.grid import march
    from texfilt.kernels.flows.variation import variation_step
    from texfilt.transforms.wavelets import Wavelets

    transform = Wavelets(image.shape, wavelet, levels)
    shares = []  # λ_j as a share of the strongest pull
    strongest = floor + fidelity or 1
    for level, (horizontal, vertical, _) in enumerate(transform.forward(image)[1], 1):
        edges = np.hypot(horizontal, vertical)
        low, high = context.whole.setdefault(
            f"level-{level}", [float(edges.min()), float(edges.max())]
        )
        normalised = np.clip((edges - low) / max(high - low, 1e-6), 0, 1)
        shares.append((floor + fidelity * normalised) / strongest)

    u, everywhere = image, np.ones_like(image)
    for steps in shared.bursts(iterations, refresh):
        coarse, gaps = transform.forward(image - u)
        gaps = [(h * s, v * s, d * s) for (h, v, d), s in zip(gaps, shares, strict=True)]
        target = u + transform.inverse(coarse, gaps)
        constants = (epsilon, strongest, time_step * epsilon)
        u = march(variation_step, u, steps, (target, everywhere), constants)
    return u


METHOD = Method(
    "wavelet-tv",
    "Total variation that holds strong wavelet coefficients (Li, Liu and Zou).",
    run,
    (
        shared.iterations(52),
        tv.euler_step(lambda p: p["floor"] + p["fidelity"]),
        tv.EPSILON,
        shared.weight("fidelity", 1.5, "The scale of λ_j, which is 0 to 1 as printed.", power=-1),
        shared.weight("floor", 0.5, "Added to every λ_j; the paper has none.", power=-1),
        shared.WAVELET,
        shared.LEVELS,
        Number("refresh", 4, "Steps between wavelet transforms.", 1, 16, step=1),
    ),
    margin=lambda p: 64 + 4 * 2 ** p["levels"],
    sees_whole=True,
)
