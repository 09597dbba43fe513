"""The views of a file's layers: from those that were saved, and from what follows from those."""

from collections.abc import Callable, Mapping

import numpy as np

from texfilt.arrays import Array, Window
from texfilt.files.picture import Page, Picture, upright
from texfilt.noise.model import Noise
from texfilt.reports.previewing import TextureOf
from texfilt.reports.record import Record
from texfilt.reports.showing import RESIDUAL_RANGE, Stretch
from texfilt.reports.values import Values, colours_shown, measured

_SIGNED = ("texture", "residual", "defects")
_ORDER = ("restored", "texture", "residual", "cartoon", "noise-map", "defects")


class StoredLayers:
    def __init__(
        self,
        picture: Picture,
        results: Mapping[str, Picture],
        record: Record,
        stretch: Stretch,
        texture_of: TextureOf,
    ) -> None:
        self._picture, self._record, self._stretch = picture, record, stretch
        self._texture_of = texture_of
        # A camera's RAW file and its developed result cannot lie over each other.
        is_mosaic = picture.pages[0].mosaic is not None
        self._results = {
            n: r for n, r in results.items() if not is_mosaic or r.pages[0].colours == 1
        }
        stored = record.noise or {}
        self._noise = Noise.from_json(stored) if "model" in stored else None
        self._values = Values(picture), {n: Values(each) for n, each in self._results.items()}

    def page(self, index: int) -> tuple[Page, Array, Callable[[Window], dict[str, Array]]]:
        """The input's page and upright pixels, and what gives the views of a window of it."""
        page = self._picture.pages[index]
        pixels = upright(self._picture.read(index), page.metadata.orientation)
        stored = {
            name: (each.pages[index], colours_shown(each.pages[index], each.read(index)))
            for name, each in self._results.items()
        }
        source, results = self._values
        like_input = next((n for n in results if n in ("restored", "cartoon")), None)
        gain = results[like_input].gain_to(source, index) if like_input else 1

        def views(window: Window) -> dict[str, Array]:
            before = measured(page, pixels[window][..., : page.colours])
            layers = {name: measured(own, values[window]) for name, (own, values) in stored.items()}
            others = {name: layers.pop(name) for name in list(layers) if name not in _ORDER}
            for name in layers.keys() & _SIGNED:
                layer_gain = self._record.layer_gain if name in self._record.clipped else None
                layers[name] = (layers[name] - stored[name][0].mid_grey) / (layer_gain or 1)
            layers = self._completed(before, {name: gain * each for name, each in layers.items()})
            sigmas = layers.get(
                "noise-map", self._sigmas(index, window, layers.get("restored", before))
            )
            made = {
                name: self._view(name, layers, before, sigmas) for name in _ORDER if name in layers
            }
            return made | {name: self._map(stored[name][0], each) for name, each in others.items()}

        return page, pixels, views

    def _completed(self, before: Array, layers: dict[str, Array]) -> dict[str, Array]:
        if "restored" not in layers and "residual" in layers:
            layers["restored"] = before - layers["residual"]
        if "restored" not in layers and {"cartoon", "texture"} <= layers.keys():
            layers["restored"] = layers["cartoon"] + layers["texture"]
        if (restored := layers.get("restored")) is not None:
            layers["residual"] = before - restored  # a saved one may be clipped
            if "cartoon" in layers:
                layers["texture"] = restored - layers["cartoon"]
            elif "texture" not in layers:
                layers["texture"] = self._texture_of(self._record, restored)
            layers.setdefault("cartoon", restored - layers["texture"])
        return layers

    def _sigmas(self, index: int, window: Window, values: Array) -> Array | float:
        """What the record's model expects at each pixel."""
        noise, page = self._noise, self._picture.pages[index]
        if noise is None or not noise.sigma:
            return self._record.sigma or 0
        curves = noise.curves if len(noise.curves) == values.shape[2] else noise.curves[:1]
        sigmas = np.stack([c.deviation(values[..., at]) for at, c in enumerate(curves)], axis=2)
        if page_sigmas := (self._record.noise or {}).get("page_sigmas"):
            sigmas *= page_sigmas[index] / noise.sigma
        if not noise.by_place:
            return sigmas
        places = [np.arange(length) for length in page.shape[:2]]
        grids = np.broadcast_arrays(*np.ix_(*places))
        rows, columns = (upright(each, page.metadata.orientation)[window] for each in grids)
        (rows, down), (columns, across) = (
            (np.arange(g.min(), g.max() + 1), g - g.min()) for g in (rows, columns)
        )
        depth = np.array([(index + 0.5) / len(self._picture.pages)])
        return sigmas * noise.by_place.at(depth, rows, columns)[0][down, across, None]

    def _view(
        self, name: str, layers: dict[str, Array], before: Array, sigmas: Array | float
    ) -> Array:
        values = layers[name]
        if name == "texture":
            return self._stretch.texture(layers.get("restored", before), values)
        if name == "noise-map":  # mid-grey is the typical level
            return values / (values + (self._record.sigma or 1))
        if name in _SIGNED:
            return self._stretch.residual(values, sigmas)
        return self._stretch.image(values)

    def _map(self, page: Page, values: Array) -> Array:
        """One of a method's own."""
        if page.bounds:
            return (values - page.bounds[0]) / (page.bounds[1] - page.bounds[0])
        low, high = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
        return (values - low) / ((high - low) or RESIDUAL_RANGE)
