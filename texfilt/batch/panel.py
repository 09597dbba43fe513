"""The layer `panel`: a file's input and its layers side by side, with its scores."""

from typing import BinaryIO

import numpy as np

from texfilt.arrays import Array
from texfilt.files.picture import Picture, upright
from texfilt.pipeline.layers import NOISE_MAP
from texfilt.pipeline.stack import Piece
from texfilt.reports.record import Record
from texfilt.reports.sheets import Cell, write_sheet
from texfilt.reports.showing import RESIDUAL_RANGE, TEXTURE_GAIN, Stretch, in_eight_bits
from texfilt.reports.values import measured

NEEDS = ("restored", "cartoon", "texture", "residual", NOISE_MAP)
_LARGEST_SIDE = 768  # shrinking would hide the noise, so a larger picture shows its middle


class Panel:
    """Keeps the middle of the middle page, as its tiles come by."""

    def __init__(self, picture: Picture) -> None:
        self._index, self._count = len(picture.pages) // 2, len(picture.pages)
        self._page = page = picture.pages[self._index]
        size = [min(length, _LARGEST_SIDE) for length in page.shape[:2]]
        self._starts = [
            (length - side) // 2 for length, side in zip(page.shape, size, strict=False)
        ]
        self._layers = {name: np.zeros((*size, page.colours)) for name in ("input", *NEEDS)}

    def add(self, index: int, piece: Piece, source: Array) -> None:
        if index != self._index:
            return
        here, there = [], []
        spans = zip(piece.window, self._starts, self._layers["input"].shape, strict=False)
        for span, start, side in spans:
            first, stop = max(span.start, start), min(span.stop, start + side)
            if first >= stop:
                return
            here.append(slice(first - start, stop - start))
            there.append(slice(first - span.start, stop - span.start))
        made = piece.layers | {"input": source[..., : self._page.colours]}
        for name, kept in self._layers.items():
            kept[tuple(here)] = made[name][tuple(there)]

    def write(self, file: BinaryIO, record: Record) -> None:
        page = self._page
        layers = {name: upright(v, page.metadata.orientation) for name, v in self._layers.items()}
        stretch, is_cmyk = Stretch.of([(page, layers["input"])]), page.model == "cmyk"

        def image(name: str, prefix: str | None = None) -> Cell:
            view = stretch.image(measured(page, layers[name]))
            scores = "" if prefix is None else _scores(record, prefix)
            return Cell(in_eight_bits(view, is_cmyk), name.capitalize() + scores)

        texture = stretch.texture(layers["restored"], layers["texture"])
        residual = stretch.residual(layers["residual"], layers[NOISE_MAP])
        cells = [image("input", "input_"), image("restored", ""), image("cartoon")]
        cells.append(Cell(in_eight_bits(texture), f"Texture, times {TEXTURE_GAIN}"))
        cells.append(Cell(in_eight_bits(residual), f"Residual, to {RESIDUAL_RANGE // 2} sigma"))
        facts = [record.preset or record.method or "", f"sigma {record.sigma:.4g}"]
        facts += [f"page {self._index + 1} of {self._count}"] * (self._count > 1)
        facts += [f"the middle of {page.width}x{page.height} pixels"] * any(self._starts)
        write_sheet(file, [f"{record.name}: {', '.join(facts)}"], [cells])


def _scores(record: Record, prefix: str) -> str:
    psnr, snr, mae = (getattr(record, prefix + name) for name in ("psnr", "snr", "mae"))
    return "" if psnr is None else f"\nPSNR {psnr:.2f} dB, SNR {snr:.2f} dB, MAE {mae:.3g}"
