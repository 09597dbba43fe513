"""Perona–Malik diffusion between four neighbours."""

from typing import Any

from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.flows.blur import blur
from texfilt.kernels.flows.grid import BLOCK_ROWS, GHOSTS, block_start, mirror_ghosts
from texfilt.kernels.jit import inline, kernel
from texfilt.kernels.simd import LANES, load, spread, store


@inline
def _flux(difference: Any, k2: Any) -> Any:
    """g(|d|/k) d, over k²."""
    return difference / (k2 + difference * difference)


@inline
def _opposite_fluxes(first: Any, second: Any, k2: Any) -> Any:
    """The sum of two fluxes, with one division."""
    a, b = k2 + first * first, k2 + second * second
    return (first * b + second * a) / (a * b)


@kernel
def perona_malik_step(
    u: Array, out: Array, width: int, target: Array, k: float32, pull: float32, time_step: float32
) -> None:
    """u_t = div(g(|∇u|/k) ∇u) + pull (target-u)."""
    k2, flow_step, pull_step = spread(k * k), spread(time_step * k * k), spread(time_step * pull)
    height = len(u) // width
    for top in range(GHOSTS, height - GHOSTS, BLOCK_ROWS):
        for left in range(GHOSTS, width - GHOSTS, LANES):
            first = block_start(height, width, top, left)
            here = load(u, first)
            upward = _flux(here - load(u, first - width), k2)
            for row in range(BLOCK_ROWS):
                at = first + row * width
                south = load(u, at + width)
                downward = _flux(south - here, k2)
                sideways = _opposite_fluxes(load(u, at - 1) - here, load(u, at + 1) - here, k2)
                pulled = here + pull_step * (load(target, at) - here)
                store(out, at, pulled + flow_step * (sideways + downward - upward))
                here, upward = south, downward
    mirror_ghosts(out, width)


@inline
def _guided_flux(moved: Array, guide: Array, at: int, offset: int, k2: Any) -> Any:
    edge = load(guide, at + offset) - load(guide, at)
    return (load(moved, at + offset) - load(moved, at)) / (k2 + edge * edge)


@kernel
def guided_step(
    u: Array,
    out: Array,
    width: int,
    target: Array,
    guide: Array,
    moves_guide: float32,
    k: float32,
    pull: float32,
    time_step: float32,
) -> None:
    """u_t = div(g(|∇guide|/k) ∇u) + pull (target-u), or with ∇guide for ∇u if `moves_guide`."""
    k2, flow_step, pull_step = spread(k * k), spread(time_step * k * k), spread(time_step * pull)
    moved, height = guide if moves_guide else u, len(u) // width
    for top in range(GHOSTS, height - GHOSTS, BLOCK_ROWS):
        for left in range(GHOSTS, width - GHOSTS, LANES):
            first = block_start(height, width, top, left)
            upward = _guided_flux(moved, guide, first - width, width, k2)
            for row in range(BLOCK_ROWS):
                at = first + row * width
                here, downward = load(u, at), _guided_flux(moved, guide, at, width, k2)
                sideways = _guided_flux(moved, guide, at, 1, k2) + _guided_flux(
                    moved, guide, at, -1, k2
                )
                pulled = here + pull_step * (load(target, at) - here)
                store(out, at, pulled + flow_step * (sideways + downward - upward))
                upward = downward
    mirror_ghosts(out, width)


@kernel
def smoothed_step(
    u: Array,
    out: Array,
    width: int,
    target: Array,
    guide: Array,
    smoothing: float32,
    k: float32,
    pull: float32,
    time_step: float32,
) -> None:
    """u_t = div(g(|∇(G*u)|/k) ∇u) + pull (target-u). `guide` is scratch."""
    blur(u, guide, out, width, smoothing)
    guided_step(u, out, width, target, guide, float32(0), k, pull, time_step)
