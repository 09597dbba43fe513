"""Restore one surveyed image, tile by tile, and derive its layers."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from texfilt.arrays import Array, Window, float_type
from texfilt.methods.method import Map
from texfilt.methods.parameter import Values
from texfilt.noise.model import Noise
from texfilt.pipeline import cartoon, tiles
from texfilt.pipeline.denoiser import Denoiser, Layers
from texfilt.pipeline.layers import NOISE_MAP, layers_of
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.steps import LAYOUT, Facts, Way, repaired
from texfilt.pipeline.survey import Part, Survey
from texfilt.repair import spots
from texfilt.threads import parallel

_AROUND_A_CROP = 32  # enough for its quality, where there is no neighbour for it to match
_NOMINAL_SIGMA = 0.04  # of the range
_LARGEST_REUSED = 30 << 20  # bytes; glibc never keeps a freed block of over 32 MiB


@functools.cache
def _prepare_allocator() -> None:
    """Once glibc has freed a large block, it keeps smaller ones for reuse instead of returning
    them to the system. Faulting their pages in again takes longer than a simple method."""
    np.empty(_LARGEST_REUSED, np.uint8)


def has_work(found: Survey, settings: Settings) -> bool:
    return bool(found.noise.sigma and settings["strength"])


def _for_maps_alone(found: Survey, settings: Settings) -> Denoiser:
    """A method's parameters are in σ, so a picture with no noise is lent one."""
    noise = Noise.given(_NOMINAL_SIGMA * found.span or 1, len(found.noise.curves))
    return Denoiser(replace(found, noise=noise), settings.with_values({"strength": 1}))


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
        self._settings = settings
        self._restored, self._has_work = restored, has_work(found, settings)
        self._denoiser = Denoiser(found, settings) if self._has_work and restored is None else None
        maps = {each.name for each in self._method.maps} - {"cartoon"}
        if not self._has_work and self._method.maps_any_picture and self._wanted & maps:
            self._denoiser = _for_maps_alone(found, settings)

    @property
    def found_values(self) -> Values:
        return self._denoiser.found_values if self._denoiser and self._has_work else {}

    def by_tile(self, tile: int = tiles.DEFAULT_TILE) -> Iterator[tuple[Window, Layers]]:
        """Each tile's place, and its layers in the image's own values."""
        size = self._image.shape[:2]
        margin = self._denoiser.margin if self._denoiser else 0
        margin = max(margin, spots.MARGIN * self._found.layout.scale * bool(self._found.defects))
        margin += cartoon.margin(self._found, self._settings) if "cartoon" in self._wanted else 0
        rows, columns = (
            tiles.cut(length, max(tile, 2 * margin) if margin > tile else tile, margin, wraps)
            for length, wraps in zip(size, self._found.brief.wraps, strict=True)
        )
        if len(rows) * len(columns) > 1:
            self.learn_from_whole()
        return parallel(self._tile, itertools.product(rows, columns))

    def learn_from_whole(self) -> None:
        """Before any part is restored by itself."""
        if self._denoiser and self._method.sees_whole:
            window = np.ix_(*map(tiles.sample, self._image.shape[:2]))
            self._denoiser.learn(repaired(self._found, self._found.part(window)))

    def at(self, crop: tuple[slice, slice]) -> Layers:
        """The layers of one crop."""
        margin = _AROUND_A_CROP * self._found.layout.scale
        down, across = (
            tiles.Span(
                slice(max(own.start - margin, 0), min(own.stop + margin, length)), own, length
            )
            for own, length in zip(crop, self._image.shape, strict=False)
        )
        return self._tile((down, across))[1]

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
        window = tiles.window_of(down, across)
        part = self._found.part(window)
        mended = repaired(self._found, part)
        made = self._denoised(mended, window)
        if "defects" in self._wanted:
            made["defects"] = part.values - mended.values
        if self._bounds:
            made["restored"] = np.clip(made["restored"], *self._bounds)
        if "cartoon" in self._wanted:
            made["cartoon"] = self._cartoon(
                part._replace(values=made.get("cartoon", made["restored"]))
            )
        if NOISE_MAP in self._wanted:
            made[NOISE_MAP] = self._noise_map(part._replace(values=made["restored"]))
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

    def _cartoon(self, smooth: Part) -> Array:
        way = Way(LAYOUT, smooth, Facts.of(self._found))
        return way.back(cartoon.cartoon(way.part.values, self._found, self._settings))

    def _noise_map(self, restored: Part) -> Array:
        facts = Facts.of(self._found)
        way = Way(LAYOUT, restored, facts)
        channels = zip(facts.noise.curves, np.moveaxis(way.part.values, 2, 0), strict=True)
        gains = self._settings["strength"] * facts.gains(way.part)
        sigmas = [gains * curve.deviation(values) for curve, values in channels]
        return way.back(np.stack(sigmas, axis=2).astype(restored.values.dtype))

    def _denoised(self, part: Part, window: Window) -> Layers:
        pixels = part.values
        if self._denoiser:
            made = self._denoiser.denoise(part, self._wanted)
            return made if self._has_work else made | {"restored": pixels, "cartoon": pixels}
        made = {
            layer.name: pixels if layer.kind == "image" else np.zeros_like(pixels)
            for layer in self._method.maps
            if layer.name in self._wanted
        }
        return made | {"restored": pixels if self._restored is None else self._restored[window]}

    def _finish(self, layer: Map, values: Array, original: Array, core: Window) -> Array:
        """Give a layer the image's channels again, and the holes back their values."""
        if layer.name == "restored" and not (self._has_work or self._found.defects):
            return original  # in its own type, since a float cannot hold every 64-bit integer
        if values.shape != original.shape:
            values = np.repeat(values, original.shape[2], axis=2)
        if self._found.holes is None:
            return values
        blank = original if layer.kind == "image" else np.where(np.isnan(original), np.nan, 0)
        return np.where(self._found.holes[core][..., None], blank.astype(values.dtype), values)
