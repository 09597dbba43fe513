"""Total variation with one fidelity for the whole image, as in Gilboa, Sochen and Zeevi.

u_t = div(∇u / √(ε² + |∇u|²)) + λ(I-u)
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from texfilt.arrays import Array
from texfilt.methods import shared
from texfilt.methods.method import Context, Method
from texfilt.methods.parameter import AUTO, Choice, Condition, Number, Values
from texfilt.noise import margins

# Iterations. A volume's steady state flattens too much: on generated ones it scores 0.2 dB less.
_SETTLED, _STOPPED_EARLY = 20, 10
EPSILON = shared.scale("epsilon", 0.1, "ε, which rounds off |∇u| in Euler steps.", search=False)


def euler_step(strongest_pull: Callable[[Values], float]) -> Number:
    """The time step of every total variation flow, whose limit falls as the pull rises."""
    return shared.time_step(
        0.2, lambda p: 2 / (8 + strongest_pull(p) * p["epsilon"]), ", in units of ε"
    )


def minimise(
    image: Array, context: Context, fidelity: float | str, power: float, iterations: int
) -> Array:
    """The steady state, by the primal-dual solver. An automatic λ is found once an image."""
    from texfilt.kernels.flows.primal_dual import solve

    if fidelity == AUTO and "lambda" not in context.whole:
        context.whole["lambda"] = solve(image, iterations, 1.5, power, context.voxel)[1]
    context.found["fidelity"] = fidelity = float(context.whole.get("lambda", fidelity))
    return solve(image, iterations, fidelity, voxel=context.voxel)[0]


def run(
    image: Array,
    context: Context,
    *,
    fidelity: float | str,
    power: float,
    solver: str,
    iterations: int | str,
    time_step: float,
    epsilon: float,
) -> Array:
    from texfilt.kernels.flows.grid import march
    from texfilt.kernels.flows.variation import variation_step
    from texfilt.kernels.flows.volumes import VolumeProblem, step_scale, weights_of

    if solver == "primal-dual":
        usual = _STOPPED_EARLY if image.ndim == 3 and fidelity == AUTO else _SETTLED
        count = context.found["iterations"] = usual if iterations == AUTO else int(iterations)
        return minimise(image, context, fidelity, power, count)

    def advance(u: Array, steps: int, pull: float, step: float) -> Array:
        if image.ndim == 3:
            return VolumeProblem(image, weights).flow(u, steps, pull, step, epsilon)
        return march(variation_step, u, steps, (image, np.ones_like(u)), (epsilon, pull, step))

    weights = weights_of(context.voxel)
    step = time_step * epsilon * (step_scale(weights) if image.ndim == 3 else 1)
    steps = min(math.ceil(4 / step), 100_000) if iterations == AUTO else int(iterations)
    context.found["iterations"] = steps
    return shared.constrained_flow(
        advance,
        image,
        context,
        "lambda",
        steps=steps,
        step=step,
        fidelity=fidelity,
        residue_power=power,
    )


_EULER = Condition.equal("solver", "euler")

METHOD = Method(
    "tv",
    "Total variation, with λ given or found from the noise's power.",
    run,
    (
        Number("fidelity", AUTO, "λ, the pull to the noisy image.", 1e-12, math.inf, -1, auto=True),
        replace(shared.power(0.82), needs=Condition.equal("fidelity", AUTO)),
        Choice("solver", "primal-dual", "Euler is the paper's.", ("primal-dual", "euler")),
        Number("iterations", AUTO, "Steps; auto settles a 2-D image.", 0, 1e5, step=1, auto=True),
        replace(euler_step(lambda p: shared.strongest(p["fidelity"])), needs=_EULER),
        replace(EPSILON, needs=_EULER),
    ),
    sees_whole=True,
    stacks={"volume": run},
    allowance=lambda _: margins.true_power,
)
