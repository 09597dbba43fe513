"""Restore a stack of slices: each by itself, or in blocks as a volume or a time-lapse."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from texfilt import compiling
from texfilt.arrays import Array, Window, float_type
from texfilt.methods.method import Voxel
from texfilt.methods.parameter import Values
from texfilt.pipeline import tiles
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.denoiser import Denoiser, Layers
from texfilt.pipeline.findings import Findings
from texfilt.pipeline.restore import Restoration, has_work
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.steps import repaired
from texfilt.pipeline.survey import Part, Reader, Survey, survey
from texfilt.threads import parallel

_BLOCK_SAMPLES = 1 << 26  # that a block's slices may hold, which fixes its length within these:
_SHORTEST_BLOCK, _LONGEST_BLOCK = 16, 48
_MARGIN = 8  # slices on each side of a block
_BLOCK_TILE = 256  # the side of a block's tiles
_LEARNED_SIDE = 192  # of the part of the middle block that sets what belongs to the whole


@dataclass(frozen=True)
class Stack:
    read: Reader
    depths: Sequence[float]  # of each slice, from 0 to 1
    brief: Brief
    relation: str = "pages"
    voxel: Voxel = (1, 1, 1)

    @property
    def count(self) -> int:
        return len(self.depths)

    def load(self, index: int) -> "Slice":
        image, hidden = self.read(index)
        return Slice(image, survey(image, self.brief, hidden, self.depths[index]))


def even_depths(count: int) -> list[float]:
    return [(index + 0.5) / count for index in range(count)]


class Piece(NamedTuple):
    page: int
    window: Window
    layers: Layers
    findings: Findings


@dataclass(frozen=True)
class Request:
    """What to make of every slice."""

    settings: Settings
    layers: Sequence[str] = ("restored",)
    bounds: tuple[float, float] | None = None
    tile: int = tiles.DEFAULT_TILE
    on_time: Callable[[float], None] = lambda _: None  # is told the seconds spent on denoising


class Slice(NamedTuple):
    image: Array
    found: Survey


def restore_stack(stack: Stack, request: Request) -> Iterator[Piece]:
    """Every tile of every slice, in order. Only one block of slices is in memory at a time."""
    if stack.relation == "pages" or stack.count == 1:
        for index in range(stack.count):
            yield from _pieces(index, stack.load(index), request, None, {})
        return
    if stack.brief.shared:
        shared = replace(stack.brief.shared, is_binding=True)
        stack = replace(stack, brief=replace(stack.brief, shared=shared))
    loaded = {0: stack.load(0)}
    blocks = _blocks(stack.count, math.prod(loaded[0].image.shape))
    denoisers = _Denoisers(stack, request, blocks)
    for block in blocks:
        reach = range(max(block.start - _MARGIN, 0), min(block.stop + _MARGIN, stack.count))
        loaded = {index: loaded[index] for index in reach if index in loaded}
        loaded = {index: loaded.get(index) or stack.load(index) for index in reach}
        core = slice(block.start - reach.start, block.stop - reach.start)
        start = compiling.clock()
        restored = _denoise_block(
            [each.found for each in loaded.values()], core, denoisers, request
        )
        request.on_time(compiling.clock() - start)
        for index in block:
            yield from _pieces(
                index, loaded[index], request, restored.pop(0), denoisers.found_values
            )


def _pieces(
    index: int, loaded: Slice, request: Request, restored: Array | None, values: Values
) -> Iterator[Piece]:
    start = compiling.clock()
    work = Restoration(*loaded, request.settings, request.layers, request.bounds, restored)
    findings = Findings.of(loaded.found)
    for window, layers in work.by_tile(request.tile):
        request.on_time(compiling.clock() - start)
        yield Piece(index, window, layers, findings._replace(values=work.found_values or values))
        start = compiling.clock()


def _blocks(count: int, samples: int) -> list[range]:
    """Of about equal length."""
    longest = min(max(_BLOCK_SAMPLES // samples, _SHORTEST_BLOCK), _LONGEST_BLOCK)
    number = math.ceil(count / longest)
    edges = [count * index // number for index in range(number + 1)]
    return [range(*pair) for pair in itertools.pairwise(edges)]


class _Denoisers:
    """One for all of a stack's blocks, so that they agree; or two, if only some are in colour."""

    def __init__(self, stack: Stack, request: Request, blocks: list[range]) -> None:
        self._stack, self._request, self._blocks = stack, request, blocks
        self._by_channels: dict[int, Denoiser] = {}

    @property
    def found_values(self) -> Values:
        return next((each.found_values for each in self._by_channels.values()), {})

    def of(self, found: Survey) -> Denoiser:
        height, width, channels = found.image.shape
        if channels not in self._by_channels:
            stack, settings = self._stack, self._request.settings
            denoiser = Denoiser(found, settings, stack.relation, stack.voxel)
            is_cut = len(self._blocks) > 1 or max(height, width) > _side(self._request)
            if settings.method.sees_whole and is_cut:
                window = np.ix_(*(tiles.sample(n, _LEARNED_SIDE) for n in (height, width)))
                middle = self._blocks[len(self._blocks) // 2]
                surveys = [stack.load(index).found for index in middle]
                denoiser.learn(_part(surveys, window, channels))
            self._by_channels[channels] = denoiser
        return self._by_channels[channels]


def _side(request: Request) -> int:
    return min(request.tile, _BLOCK_TILE)


def _denoise_block(
    surveys: list[Survey], core: slice, denoisers: _Denoisers, request: Request
) -> list[Array | None]:
    widest = max(surveys, key=lambda found: (found.image.shape[2], found.span))
    if not has_work(widest, request.settings):
        return [None] * len(surveys[core])
    denoiser, (height, width, channels) = denoisers.of(widest), widest.image.shape

    def denoise(spans: tuple[tiles.Span, tiles.Span]) -> tuple[Window, Array]:
        down, across = spans
        window = tiles.window_of(down, across)
        made = denoiser.denoise(_part(surveys, window, channels), ())
        return (down.core, across.core), made["restored"][core, down.inside, across.inside]

    dtype = float_type(widest.image.dtype)
    restored = [np.empty(found.image.shape, dtype) for found in surveys[core]]
    rows, columns = (
        tiles.cut(length, _side(request), denoiser.margin, wraps)
        for length, wraps in zip((height, width), widest.brief.wraps, strict=True)
    )
    for window, part in parallel(denoise, itertools.product(rows, columns)):
        for target, values in zip(restored, part, strict=True):
            target[window] = values[..., : target.shape[2]]
    return list(restored)


def _part(surveys: list[Survey], window: Window, channels: int) -> Part:
    parts = [repaired(found, found.part(window)) for found in surveys]
    size = parts[0].values.shape[:2]
    values = np.stack([np.broadcast_to(each.values, (*size, channels)) for each in parts])
    holes, whole = None, np.zeros((*size, 1), bool)
    if any(each.holes is not None for each in parts):
        holes = np.stack([whole if each.holes is None else each.holes for each in parts])
    depths = np.concatenate([each.depths for each in parts])
    return parts[0]._replace(values=values, holes=holes, depths=depths)
