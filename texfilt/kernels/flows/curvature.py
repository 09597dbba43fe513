"""Mean curvature flow, balanced against a pull to a target by an edge map."""

from typing import Any

from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.flows.blur import blur
from texfilt.kernels.flows.grid import BLOCK_ROWS, GHOSTS, block_start, mirror_ghosts, shifted
from texfilt.kernels.jit import inline, kernel
from texfilt.kernels.simd import LANES, load, spread, store, where_at_most

ONE, HALF, TWO = float32(1), float32(0.5), float32(2)
FLAT = float32(1e-12)  # where the gradient is zero, MCF becomes its mean over all directions


@kernel
def edge_map(u: Array, out: Array, width: int, sharpness: float32) -> None:
    """g(√sharpness |∇u|), with g(s) = 1/(1+s²) and central differences."""
    north, south = shifted(u, width, -1, 0), shifted(u, width, 1, 0)
    west, east = shifted(u, width, 0, -1), shifted(u, width, 0, 1)
    result = shifted(out, width, 0, 0)
    for i in range(len(result)):
        ux, uy = HALF * (east[i] - west[i]), HALF * (south[i] - north[i])
        result[i] = ONE / (ONE + sharpness * (ux * ux + uy * uy))
    mirror_ghosts(out, width)


@inline
def _row(u: Array, at: int) -> tuple[Any, Any, Any]:
    """Pixels, and the difference and the sum of the neighbours to either side."""
    west, east = load(u, at - 1), load(u, at + 1)
    return load(u, at), east - west, east + west


@kernel
def curvature_step(
    u: Array,
    out: Array,
    width: int,
    target: Array,
    gate: Array,
    mu: float32,
    kappa: float32,
    pull: float32,
    time_step: float32,
) -> None:
    """u_t = h MCF(u) + pull (1-h)(target-u); h is `gate` up to mu, else g(√kappa |∇u|)."""
    one, half, flat = spread(1), spread(0.5), spread(FLAT)
    sharpness, strength, step = spread(kappa * HALF * HALF), spread(pull), spread(time_step)
    height = len(u) // width
    for top in range(GHOSTS, height - GHOSTS, BLOCK_ROWS):
        for left in range(GHOSTS, width - GHOSTS, LANES):
            first = block_start(height, width, top, left)
            north, dx_north, _ = _row(u, first - width)
            here, dx, sides = _row(u, first)
            for row in range(BLOCK_ROWS):
                at = first + row * width
                south, dx_south, sides_south = _row(u, at + width)
                dy = south - north
                dx2, dy2 = dx * dx + flat, dy * dy + flat
                along = sides * dy2 + (south + north) * dx2 - half * dx * dy * (dx_south - dx_north)
                flow = along / (dx2 + dy2) - (here + here)
                edge = one / (one + sharpness * (dx2 + dy2))
                h = where_at_most(load(gate, at), mu, edge)
                pulled = strength * (load(target, at) - here)
                store(out, at, here + step * (pulled + h * (flow - pulled)))
                north, dx_north, here, dx, sides = here, dx, south, dx_south, sides_south
    mirror_ghosts(out, width)


@kernel
def balanced_step(
    u: Array,
    out: Array,
    width: int,
    target: Array,
    gate: Array,
    smoothing: float32,
    kappa: float32,
    pull: float32,
    time_step: float32,
) -> None:
    """u_t = g MCF(u) + pull (1-g)(target-u), g = g(√kappa |∇(G*u)|). `gate` is scratch."""
    blur(u, out, gate, width, smoothing)
    edge_map(out, gate, width, kappa)
    curvature_step(u, out, width, target, gate, TWO, kappa, pull, time_step)
