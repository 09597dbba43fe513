"""Eight-bit pyramids of tiles of an input and its layers, for a browser to show at any zoom.

Level 0 has every pixel, and each further level is half as large, up to one that fits in a tile.
"""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from texfilt.arrays import Array, Window, thinned
from texfilt.files.codec import Writing
from texfilt.files.encoding import nominal_white
from texfilt.files.formats import open_picture, write_picture
from texfilt.files.limits import Limits
from texfilt.files.picture import Metadata, Page, Picture
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.restore import Restoration
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.survey import survey
from texfilt.reports.html import TILE
from texfilt.reports.metrics import colours_shown, gain_between, measured
from texfilt.threads import checkpoint

MOST_SLICES = 300  # of a longer stack, this many are spread evenly
_TEXTURE_GAIN = 3
_RESIDUAL_RANGE = 6  # σ from black to white
_UNLIMITED = Limits(2**62, 2**62)  # these files have been through the run's own limits

Views = dict[str, Array]  # by layer, from 0 to 1


def write_input(source: Path, prefix: Path) -> None:
    """`prefix` starts the tiles' names. The list of slices comes last, and marks the end."""
    with open_picture(source, _UNLIMITED) as picture:
        stretch, slices = _Stretch(picture), []
        for index in _shown_pages(picture):
            page, pixels = _page(picture, index)

            def views(window: Window, page: Page = page, pixels: Array = pixels) -> Views:
                return {"input": stretch.image(measured(page, pixels[window]))}

            _Pyramid(f"{prefix}-{index}", page, pixels.shape, views).write()
            slices.append([index, pixels.shape[1], pixels.shape[0]])
        described = {"slices": slices, "count": len(picture.pages)}
    Path(f"{prefix}.json").write_text(json.dumps(described))


def write_layers(source: Path, outputs: dict[str, Path], sigma: float, prefix: Path) -> None:
    """The stretch depends on the input alone, so it is the same for every method."""
    with (
        open_picture(source, _UNLIMITED) as picture,
        open_picture(outputs["restored"], _UNLIMITED) as result,
        open_picture(outputs.get("texture", outputs["restored"]), _UNLIMITED) as texture,
    ):
        stretch = _Stretch(picture)
        for index in _shown_pages(picture):
            noisy, restored = _page(picture, index), _page(result, index)
            detail = _page(texture, index) if "texture" in outputs else None
            views = _layer_views(noisy, restored, detail, stretch, sigma)
            _Pyramid(f"{prefix}-{index}", noisy[0], noisy[1].shape, views).write()
    Path(f"{prefix}.json").write_text("{}")


def _shown_pages(picture: Picture) -> list[int]:
    last = len(picture.pages) - 1
    return np.unique(np.linspace(0, last, MOST_SLICES).round().astype(int)).tolist()


def _page(picture: Picture, index: int) -> tuple[Page, Array]:
    return picture.pages[index], colours_shown(picture.pages[index], picture.read(index))


class _Stretch:
    """From a picture's values to the screen's, alike for all its slices."""

    def __init__(self, picture: Picture) -> None:
        page, pixels = _page(picture, len(picture.pages) // 2)
        values = measured(page, thinned(pixels, 512))
        self.black, self.span = 0.0, float(page.white or 255)
        if page.dtype != np.uint8 and np.isfinite(values).any():
            low, high = np.nanquantile(values, (0.001, 0.999))
            white = page.white or nominal_white(values)
            is_full = white and high - low > white / 2
            self.black, self.span = (0, white or 1) if is_full else (low, (high - low) or 1)

    def image(self, values: Array) -> Array:
        return (values - self.black) / self.span


def _layer_views(
    noisy: tuple[Page, Array],
    restored: tuple[Page, Array],
    texture: tuple[Page, Array] | None,
    stretch: _Stretch,
    sigma: float,
) -> Callable[[Window], Views]:
    gain = gain_between(*restored, *noisy)

    def views(window: Window) -> Views:
        before = measured(noisy[0], noisy[1][window])
        after = gain * measured(restored[0], restored[1][window])
        if texture:
            detail = gain * (measured(texture[0], texture[1][window]) - texture[0].mid_grey)
        else:
            layers = Restoration(after, survey(after, Brief(0)), Settings(), ["texture"]).arrays()
            detail = layers["texture"]
        return {
            "restored": stretch.image(after),
            "texture": 0.5 + _TEXTURE_GAIN * detail / stretch.span,
            "residual": 0.5 + (before - after) / (_RESIDUAL_RANGE * (sigma or stretch.span / 255)),
        }

    return views


class _Pyramid:
    def __init__(
        self, prefix: str, source: Page, shape: tuple[int, ...], views: Callable[[Window], Views]
    ) -> None:
        self._prefix, self._source, self._size, self._views = prefix, source, shape[:2], views

    def write(self) -> None:
        self._tile(((max(self._size) - 1) // TILE).bit_length(), 0, 0)

    def _tile(self, level: int, row: int, column: int) -> Views:
        """Write one tile, after those beneath it. So no more than a few are ever in memory."""
        checkpoint()
        if level == 0:
            window = tuple(slice(at * TILE, (at + 1) * TILE) for at in (row, column))
            tiles = {name: self._as_shown(name, view) for name, view in self._views(window).items()}
        else:
            rows, columns = (
                [each for each in (2 * at, 2 * at + 1) if each * TILE << level - 1 < length]
                for at, length in zip((row, column), self._size, strict=True)
            )
            parts = [[self._tile(level - 1, y, x) for x in columns] for y in rows]
            tiles = {
                name: _halved(np.vstack([np.hstack([p[name] for p in line]) for line in parts]))
                for name in parts[0][0]
            }
        for name, pixels in tiles.items():
            self._save(f"{self._prefix}-{name}-{level}-{row}-{column}.png", name, pixels)
        return tiles

    def _as_shown(self, name: str, view: Array) -> Array:
        if self._source.model == "cmyk" and name in ("input", "restored"):
            view = (1 - view[..., :3]) * (1 - view[..., 3:])
        view = view[..., :3] if view.shape[2] >= 3 else view[..., :1]
        return np.rint(255 * np.clip(np.nan_to_num(view), 0, 1)).astype(np.uint8)

    def _save(self, path: str, name: str, pixels: Array) -> None:
        height, width, colours = pixels.shape
        profile = self._source.metadata.icc if name in ("input", "restored") else None
        model = "rgb" if colours == 3 else "grey"
        page = Page(height, width, colours, pixels.dtype, model, metadata=Metadata(icc=profile))  # type: ignore[arg-type]
        with open(path, "wb") as file:
            write_picture(file, Picture("png", [page], lambda _: pixels), Writing())


def _halved(pixels: Array) -> Array:
    even = np.pad(pixels, [(0, n % 2) for n in pixels.shape[:2]] + [(0, 0)], "edge").astype(
        np.uint16
    )
    rows = even[::2] + even[1::2]
    return ((rows[:, ::2] + rows[:, 1::2] + 2) // 4).astype(np.uint8)
