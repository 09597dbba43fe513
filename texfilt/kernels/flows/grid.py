"""The grid that every PDE kernel steps on: one flat array inside a ring of ghost cells.

A stencil is then one loop over the whole image, with no test for borders, and the Neumann
condition is a copy of the edge into the ghosts after each step.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.jit import helper, inline, kernel
from texfilt.kernels.simd import LANES
from texfilt.threads import parallel

GHOSTS = 2
BLOCK_ROWS = 2
_FEWEST_ROWS = 64
_BAND_PIXELS = 1 << 17

Step = Callable[..., None]


@inline
def shifted(cells: Array, width: int, down: int, right: int) -> Array:
    """Every pixel's neighbour in one direction. A slice indexed from zero is what vectorises."""
    first = GHOSTS * width + GHOSTS
    offset = down * width + right
    return cells[first + offset : len(cells) - first + offset]


@inline
def block_start(height: int, width: int, top: int, left: int) -> int:
    """A block is BLOCK_ROWS by LANES. Walking down one keeps the rows above in registers.
    The last block of a row or a column steps back to fit, and computes some pixels again."""
    return min(top, height - GHOSTS - BLOCK_ROWS) * width + min(left, width - GHOSTS - LANES)


@helper
def mirror_ghosts(cells: Array, width: int) -> None:
    height = len(cells) // width
    for ring in range(GHOSTS):
        near, far = GHOSTS - 1 - ring, GHOSTS + ring
        for row in range(GHOSTS, height - GHOSTS):
            start, end = row * width, (row + 1) * width - 1
            cells[start + near] = cells[start + far]
            cells[end - near] = cells[end - far]
    for ring in range(GHOSTS):
        near, far = GHOSTS - 1 - ring, GHOSTS + ring
        for ghost, edge in ((near, far), (height - 1 - near, height - 1 - far)):
            target, source = cells[ghost * width :], cells[edge * width :]
            for column in range(width):
                target[column] = source[column]


def with_ghosts(image: Array) -> Array:
    return np.pad(np.ascontiguousarray(image, np.float32), GHOSTS, "symmetric")


def interior(grid: Array) -> Array:
    return grid[GHOSTS:-GHOSTS, GHOSTS:-GHOSTS]


def workspace(count: int, size: int) -> Array:
    """Flat arrays that start a quarter of a page apart. At the same place in their pages, a
    store to one would stall the loads from the others."""
    return np.empty((count, -(-size // 1024) * 1024 + 272), np.float32)[:, :size]


@cache
def _repeated(step: Step) -> Step:
    """The loop over steps, compiled. Threads that took the GIL at each step would take turns."""

    def steps(count: int, cells: Array, spare: Array, *arguments: Any) -> None:
        for _ in range(count):
            step(cells, spare, *arguments)
            cells, spare = spare, cells

    steps.__qualname__ = f"repeated_{step.__name__}"  # its name in the disk cache
    return kernel(steps)


def apply(stencil: Step, image: Array, *constants: float) -> Array:
    """Evaluate `stencil(cells, out, width, *constants)` once."""
    grid = with_ghosts(image)
    out = np.empty_like(grid)
    stencil(grid.ravel(), out.ravel(), grid.shape[1], *map(np.float32, constants))
    return interior(out)


def march(
    step: Step,
    start: Array,
    steps: int,
    fields: Sequence[Array],
    constants: Sequence[float],
    reach: int = 1,
    scratch: int = 0,
) -> Array:
    """Repeat `step(cells, out, width, *fields, *scratch, *constants)`, of radius `reach`.

    Bands of rows take a burst of steps each, on a thread each. They overlap by as far as
    a burst can carry a value, so the result is that of stepping the whole image.
    """
    # An image must hold a block. Whole mirror images beside a small one change nothing in it.
    least = zip((BLOCK_ROWS, LANES), start.shape, strict=True)
    mirrored = [(0, (needed - 1) // length * length) for needed, length in least]
    is_small = any(after for _, after in mirrored)
    grid, *ghosted = (
        with_ghosts(np.pad(each, mirrored, "symmetric") if is_small else each)
        for each in (start, *fields)
    )
    numbers = [np.float32(constant) for constant in constants]
    height, width = grid.shape
    bands = max(1, height // max(_FEWEST_ROWS, _BAND_PIXELS // width))
    # The overlap stays a small part of a band. One band only pauses in case it is told to stop.
    longest = max(1, height // bands // (5 * reach)) if bands > 1 else 256
    halo = min(steps, longest) * reach + GHOSTS
    edges = np.linspace(0, height, bands + 1).astype(int)

    def burst(source: Array, target: Array, count: int, band: int) -> None:
        top, bottom = edges[band], edges[band + 1]
        rows = slice(max(top - halo, 0), bottom + halo)
        cells, spare, *arrays = workspace(2 + len(ghosted) + scratch, source[rows].size)
        for copy, original in zip((cells, *arrays), (source, *ghosted), strict=False):
            copy[:] = original[rows].ravel()
        for array in arrays[len(ghosted) :]:
            array[:] = 0
        _repeated(step)(count, cells, spare, width, *arrays, *numbers)
        cells = spare if count % 2 else cells
        target[top:bottom] = cells.reshape(-1, width)[top - rows.start : bottom - rows.start]

    following = np.empty_like(grid)
    for done in range(0, steps, longest):
        list(parallel(partial(burst, grid, following, min(longest, steps - done)), range(bands)))
        grid, following = following, grid
    return interior(grid)[: start.shape[0], : start.shape[1]]
