"""Keep the files in flight within a budget of memory."""

import contextlib
import math
import os
import threading
from collections.abc import Iterator

from texfilt import cgroups
from texfilt.batch.jobs import Job, Recipe
from texfilt.files.formats import FORMATS
from texfilt.files.picture import Picture
from texfilt.files.spool import LARGE_PAGE
from texfilt.threads import budget, checkpoint

_WORKING_BYTES = 180  # a sample of a tile, in the hungriest method
_STACK_SIDE, _STACK_SLICES = 384, 64  # of a block of a stack, with its margins


def default_budget() -> int:
    """Half of the machine's memory, or of the container's."""
    total = (
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        if hasattr(os, "sysconf")
        else 8 << 30
    )
    return min([total, *cgroups.memory_limits()]) // 2


def needs(picture: Picture, job: Job, recipe: Recipe, relation: str) -> tuple[int, int]:
    """Roughly the bytes that a file holds throughout, and those for each thread's tile."""
    page = max(picture.pages, key=lambda each: math.prod(each.shape))
    height, width, samples = page.shape
    depth = max(page.dtype.itemsize, {"float": 4, "16": 2}.get(recipe.storing.depth or "", 1))
    whole = height * width * samples * depth
    if (
        FORMATS[picture.format].streams
        and FORMATS[job.formats.get("restored") or picture.format].streams
    ):
        whole = min(whole, LARGE_PAGE)
    fixed, side, slices = (3 if job.reference else 2) * whole, recipe.tile * 3 // 2, 1
    if relation != "pages" and len(picture.pages) > 1:
        side, slices = min(side, _STACK_SIDE), min(len(picture.pages), _STACK_SLICES)
        fixed += slices * height * width * samples * (depth + 4)
    return fixed, slices * min(height, side) * min(width, side) * samples * _WORKING_BYTES


class MemoryGate:
    """Admits files in turn while they fit. One that is over the whole budget runs alone."""

    def __init__(self, capacity: int, threads: int, files: int) -> None:
        self._capacity, self._threads, self._files = capacity, threads, files
        self._used = 0
        self._turn, self._change = threading.Lock(), threading.Condition()

    @contextlib.contextmanager
    def admit(self, fixed: int, per_thread: int) -> Iterator[None]:
        """Wait for room. Where few files can be in flight, each gets more of the threads."""
        in_flight = max(1, min(self._files, self._capacity // (fixed + per_thread)))
        threads = max(1, min(self._threads // in_flight, (self._capacity - fixed) // per_thread))
        size = min(fixed + threads * per_thread, self._capacity)
        with self._turn, self._change:
            while not self._change.wait_for(lambda: self._used + size <= self._capacity, 0.2):
                checkpoint()
            self._used += size
        try:
            with budget(threads):
                yield
        finally:
            with self._change:
                self._used -= size
                self._change.notify_all()
