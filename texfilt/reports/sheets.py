"""A labelled grid of pictures, as one PNG."""

from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from texfilt.arrays import Array
from texfilt.reports.text import printable

_GAP = 8
_NARROWEST = 170  # pixels, which a label needs


class Cell(NamedTuple):
    pixels: Array  # (height, width, 1, 3 or 4), in 8 bits
    label: str  # may have several lines


def write_sheet(file: BinaryIO, title: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
    """Every picture is shown pixel for pixel."""
    cells = [cell for row in rows for cell in row]
    width = max(_NARROWEST, *(cell.pixels.shape[1] for cell in cells)) + _GAP
    font = ImageFont.load_default(max(13, width // 26))
    line, whole = round(1.35 * font.getbbox("Ag")[3]), width * max(map(len, rows)) + _GAP
    heading = [part for text in title for part in _wrapped(_drawable(text), font, whole - 2 * _GAP)]
    labels = max(len(_wrapped(cell.label, font, width - _GAP)) for cell in cells) * line
    height = max(len(cell.pixels) for cell in cells) + labels + 2 * _GAP
    top = line * len(heading) + 2 * _GAP
    sheet = Image.new("RGB", (whole, top + height * len(rows)), "white")
    draw = ImageDraw.Draw(sheet)

    def write(lines: Sequence[str], x: int, y: int) -> None:
        for number, text in enumerate(lines):
            draw.text((x, y + number * line), text, "black", font)

    write(heading, _GAP, _GAP)
    for down, row in enumerate(rows):
        for across, (pixels, label) in enumerate(row):
            x, y = _GAP + across * width, top + down * height
            picture = Image.fromarray(np.squeeze(pixels, 2) if pixels.shape[2] == 1 else pixels)
            sheet.paste(picture, (x, y), picture.convert("RGBA"))
            write(_wrapped(label, font, width - _GAP), x, y + len(pixels) + _GAP // 2)
    texts = PngImagePlugin.PngInfo()
    texts.add_itxt("Title", "\n".join(map(printable, title)))
    texts.add_itxt("Description", "\n".join(cell.label for cell in cells))
    sheet.save(file, "PNG", pnginfo=texts)


def _drawable(text: str) -> str:
    """The font has only Latin letters, and would draw the same box for every other."""
    return printable(text).encode("ascii", "backslashreplace").decode()


def _wrapped(
    text: str, font: ImageFont.FreeTypeFont | ImageFont.ImageFont, width: int
) -> list[str]:
    lines = []
    for rest in text.split("\n"):
        while len(rest) > 1 and font.getlength(rest) > width:
            fitting = max(int(len(rest) * width / font.getlength(rest)) - 1, 1)
            end = rest.rfind(" ", 1, fitting + 1) % (fitting + 1)
            lines.append(rest[:end])
            rest = rest[end:].lstrip()
        lines.append(rest)
    return lines
