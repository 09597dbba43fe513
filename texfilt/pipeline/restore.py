"""Restore one surveyed image, tile by tile, and derive its layers."""

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from texfilt.arrays import Array, Window, float_type
from texfilt.methods.method import Map
from texfilt.pipeline import cartoon, tiles
from texfilt.pipeline.denoiser import Denoiser, Layers
from texfilt.pipeline.layers import NOISE_MAP, layers_of
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.steps import LAYOUT, Facts, Way
from texfilt.pipeline.survey import Part, Survey
from texfilt.threads import parallel

_LARGEST_REUSED = 30 << 20  # bytes; glibc never keeps a freed block of over 32 MiB


@functools.cache
def _prepare_allocator() -> None:
    """Once glibc has freed a large block, it keeps smaller ones for reuse instead of returning
    them to the system. Faulting their pages in again takes longer than a simple method."""
    np.empty(_LARGEST_REUSED, np.uint8)


def has_work(found: Survey, settings: Settings) -> bool:
    return bool(found.noise.sigma and settings["strength"])


class Restoration:
    """`image` is (height, width, channels), and `found` its survey. `bounds` clip the result.

    A slice that was denoised with its stack comes with that result as `restored`.
    """

    def __init__(
        self,
        image: Array,
        found: Survey,
        settings: Settings,
        layers: Sequence[str] = ("restored",),
        bounds: tuple[float, float] | None = None,
        restored: Array | None = None,
    ) -> None:
        _prepare_allocator()
        self._image, self._found, self._method, self._bounds = image, found, settings.method, bounds
        self._layers = [layers_of(settings.method)[name] for name in layers]
        self._wanted = {*layers, "cartoon"} if "texture" in layers else {*layers}
        self._strength = settings["strength"]
        self._restored, self._has_work = restored, has_work(found, settings)
        self._denoiser = Denoiser(found, settings) if self._has_work and restored is None else None

    def by_tile(self, tile: int = tiles.DEFAULT_TILE) -> Iterator[tuple[Window, Layers]]:
        """Each tile's place, and its layers in the image's own values."""
        size = self._image.shape[:2]
        margin = self._denoiser.margin if self._denoiser else 0
        margin += cartoon.MARGIN * self._found.layout.scale if "cartoon" in self._wanted else 0
        rows, columns = (tiles.cut(length, tile, margin) for length in size)
        if self._denoiser and self._method.sees_whole and len(rows) * len(columns) > 1:
            window = np.ix_(*map(tiles.sample, size))
            self._denoiser.learn(self._found.part(window))
        return parallel(self._tile, itertools.product(rows, columns))

    def arrays(self, tile: int = tiles.DEFAULT_TILE) -> Layers:
        """The whole layers, as floats."""
        dtype = float_type(self._image.dtype)
        whole = {each.name: np.empty(self._image.shape, dtype) for each in self._layers}
        for window, layers in self.by_tile(tile):
            for name, values in layers.items():
                whole[name][window] = values
        return whole

    def _tile(self, spans: tuple[tiles.Span, tiles.Span]) -> tuple[Window, Layers]:
        down, across = spans
        window = down.padded, across.padded
        part = self._found.part(window)
        made = self._denoised(part, window)
        if self._bounds:
            made["restored"] = np.clip(made["restored"], *self._bounds)
        made |= self._derived(part._replace(values=made["restored"]), self._wanted - made.keys())
        if "texture" in self._wanted:
            made["texture"] = made["restored"] - made["cartoon"]
        if "residual" in self._wanted:
            made["residual"] = part.values - made["restored"]
        core, inside = (down.core, across.core), (down.inside, across.inside)
        original = self._image[core]
        return core, {
            each.name: self._finish(each, made[each.name][inside], original, core)
            for each in self._layers
        }

    def _derived(self, restored: Part, wanted: set[str]) -> Layers:
        """The layers that are worked out from the restored picture."""
        if not wanted & {"cartoon", NOISE_MAP}:
            return {}
        facts, made = Facts.of(self._found), {}
        way = Way(LAYOUT, restored, facts)
        if "cartoon" in wanted:
            made["cartoon"] = way.back(cartoon.cartoon(way.part.values, self._found))
        if NOISE_MAP in wanted:
            channels = zip(facts.noise.curves, np.moveaxis(way.part.values, 2, 0), strict=True)
            gains = self._strength * facts.gains(way.part)
            sigmas = [gains * curve.deviation(values) for curve, values in channels]
            made[NOISE_MAP] = way.back(np.stack(sigmas, axis=2).astype(restored.values.dtype))
        return made

    def _denoised(self, part: Part, window: Window) -> Layers:
        if self._denoiser:
            return self._denoiser.denoise(part, self._wanted)
        pixels = part.values
        made = {
            layer.name: pixels if layer.kind == "image" else np.zeros_like(pixels)
            for layer in self._method.maps
            if layer.name in self._wanted
        }
        return made | {"restored": pixels if self._restored is None else self._restored[window]}

    def _finish(self, layer: Map, values: Array, original: Array, core: Window) -> Array:
        """Give a layer the image's channels again, and the holes back their values."""
        if layer.name == "restored" and not self._has_work:
            return original  # in its own type, since a float cannot hold every 64-bit integer
        if values.shape != original.shape:
            values = np.repeat(values, original.shape[2], axis=2)
        if self._found.holes is None:
            return values
        blank = original if layer.kind == "image" else np.where(np.isnan(original), np.nan, 0)
        return np.where(self._found.holes[core][..., None], blank.astype(values.dtype), values)
