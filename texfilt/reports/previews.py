"""Eight-bit pyramids of tiles of an input and its layers, for a browser to show at any zoom.

Level 0 has every pixel, and each further level is half as large, up to one that fits in a tile.
"""

import contextlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np

from texfilt.arrays import Array, Window
from texfilt.files.codec import Writing
from texfilt.files.formats import open_picture, write_picture
from texfilt.files.limits import Limits
from texfilt.files.picture import Metadata, Page, Picture, upright
from texfilt.reports.previewing import TILE, Files, TextureOf
from texfilt.reports.record import Record
from texfilt.reports.showing import Stretch, in_eight_bits
from texfilt.reports.stored_layers import StoredLayers
from texfilt.reports.values import colours_shown, measured
from texfilt.threads import checkpoint

MOST_SLICES = 300  # of a longer stack, this many are spread evenly
_UNLIMITED = Limits(2**62, 2**62)  # these files have been through the run's own limits
_AXIS_NAMES = {"T": "Time", "Z": "Slice", "C": "Channel", "?": "Slice"}
_LIKE_THE_INPUT = ("input", "restored", "cartoon")

Views = dict[str, Array]  # by layer, from 0 to 1


def write_input(source: Path, prefix: Path) -> None:
    """`prefix` starts the tiles' names. The list of slices comes last, and marks the end."""
    with open_picture(source, _UNLIMITED) as picture:
        (axes, pages), slices = _shown_pages(picture), []
        stretch = _stretch(picture, pages)
        for index in pages:
            page, pixels = picture.pages[index], picture.read(index)
            pixels = upright(pixels, page.metadata.orientation)

            def views(window: Window, page: Page = page, pixels: Array = pixels) -> Views:
                return {"input": stretch.image(measured(page, pixels[window][..., : page.colours]))}

            _Pyramid(f"{prefix}-{index}", page, pixels, views).write()
            slices.append([index, pixels.shape[1], pixels.shape[0]])
    described = {"slices": slices, "axes": axes, "count": len(picture.pages)}
    Path(f"{prefix}.json").write_text(json.dumps(described))


def write_layers(files: Files, record: Record, texture_of: TextureOf, prefix: Path) -> None:
    """The stretch depends on the input alone, so it is the same for every method."""
    names: dict[str, None] = {}
    with contextlib.ExitStack() as stack:
        picture = stack.enter_context(open_picture(files.source, _UNLIMITED))
        results = {
            n: stack.enter_context(open_picture(p, _UNLIMITED)) for n, p in files.layers.items()
        }
        pages = _shown_pages(picture)[1]
        layers = StoredLayers(picture, results, record, _stretch(picture, pages), texture_of)
        for index in pages:
            page, pixels, views = layers.page(index)
            names |= dict.fromkeys(_Pyramid(f"{prefix}-{index}", page, pixels, views).write())
    Path(f"{prefix}.json").write_text(json.dumps({"shown": list(names)}))


def _stretch(picture: Picture, indices: list[int]) -> Stretch:
    pages = picture.pages
    return Stretch.of((pages[i], colours_shown(pages[i], picture.read(i))) for i in indices)


def _shown_pages(picture: Picture) -> tuple[list[dict[str, object]], list[int]]:
    """Each axis with the places along it that are shown, and the pages at those places."""
    axes = [(_AXIS_NAMES[a.kind], a.length) for a in picture.series[0].axes if a.length > 1]
    if len(picture.series) > 1:
        axes = [("Page", len(picture.pages))]
    counts = [length for _, length in axes]
    while np.prod(counts) > MOST_SLICES:
        counts[np.argmax(counts)] -= max(max(counts) // 50, 1)
    places = [
        np.linspace(0, length - 1, count).round().astype(int)
        for (_, length), count in zip(axes, counts, strict=True)
    ]
    every = np.concatenate([each.pages().ravel() for each in picture.series])
    pages = every.reshape([length for _, length in axes])[np.ix_(*places)]
    described: list[dict[str, object]] = [
        {"name": name, "length": length, "places": own.tolist()}
        for (name, length), own in zip(axes, places, strict=True)
    ]
    return described, pages.ravel().tolist()


class _Pyramid:
    """`pixels` are the input's, upright, and lend every view their alpha."""

    def __init__(
        self, prefix: str, source: Page, pixels: Array, views: Callable[[Window], Views]
    ) -> None:
        self._prefix, self._source, self._pixels, self._views = prefix, source, pixels, views

    def write(self) -> Views:
        return self._tile(((max(self._pixels.shape[:2]) - 1) // TILE).bit_length(), 0, 0)

    def _tile(self, level: int, row: int, column: int) -> Views:
        """Write one tile, after those beneath it. So no more than a few are ever in memory."""
        checkpoint()
        if level == 0:
            window = tuple(slice(at * TILE, (at + 1) * TILE) for at in (row, column))
            views = self._views(window).items()
            tiles = {name: self._as_shown(name, view, window) for name, view in views}
        else:
            rows, columns = (
                [each for each in (2 * at, 2 * at + 1) if each * TILE << level - 1 < length]
                for at, length in zip((row, column), self._pixels.shape, strict=False)
            )
            parts = [[self._tile(level - 1, y, x) for x in columns] for y in rows]
            tiles = {
                name: _halved(np.vstack([np.hstack([p[name] for p in line]) for line in parts]))
                for name in parts[0][0]
            }
        for name, pixels in tiles.items():
            self._save(f"{self._prefix}-{name}-{level}-{row}-{column}.png", name, pixels)
        return tiles

    def _as_shown(self, name: str, view: Array, window: Window) -> Array:
        page = self._source
        pixels = in_eight_bits(view, page.model == "cmyk" and name in _LIKE_THE_INPUT)
        if not page.extras:
            return pixels
        alpha = self._pixels[window][..., page.colours, None] / (page.bounds or (0, 1))[1]
        return np.dstack([pixels, in_eight_bits(alpha)])

    def _save(self, path: str, name: str, pixels: Array) -> None:
        (height, width, samples), extras = pixels.shape, min(self._source.extras, 1)
        metadata = Metadata(icc=self._source.metadata.icc if name in _LIKE_THE_INPUT else None)
        model: Literal["rgb", "grey"] = "rgb" if samples > 2 else "grey"
        page = Page(height, width, samples - extras, pixels.dtype, model, extras, metadata=metadata)
        with open(path, "wb") as file:
            write_picture(file, Picture("png", [page], lambda _: pixels), Writing())


def _halved(pixels: Array) -> Array:
    padding = [(0, length % 2) for length in pixels.shape[:2]] + [(0, 0)]
    even = np.pad(pixels, padding, "edge").astype(np.uint16)
    rows = even[::2] + even[1::2]
    return ((rows[:, ::2] + rows[:, 1::2] + 2) // 4).astype(np.uint8)
