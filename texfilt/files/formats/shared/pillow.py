"""What JPEG, WebP and BMP share, since Pillow codes their pixels."""

import io
from typing import IO, Any

import numpy as np
from PIL import Image

from texfilt.arrays import Array
from texfilt.errors import ImageError
from texfilt.files.picture import Metadata, Page, Picture, plain

_MODELS: dict[str, Any] = {
    "L": ("grey", 1),
    "RGB": ("rgb", 3),
    "RGBA": ("rgb", 3),
    "CMYK": ("cmyk", 4),
}


def open_with(plugin: Any, file: IO[bytes]) -> Any:
    """Not through `Image.open`, whose limit on pixels is global and names no option of ours."""
    try:
        return plugin(file)
    except SyntaxError:
        raise ImageError("its header is damaged, or of a kind that Pillow does not read") from None


def dpi_of(image: Any) -> tuple[float, float] | None:
    across, down = image.info.get("dpi", (0, 0))
    return (float(across), float(down)) if min(across, down) > 0 else None


def as_picture(name: str, image: Any, metadata: Metadata, dropped: tuple[str, ...] = ()) -> Picture:
    mode = image.mode if image.mode in _MODELS else "L" if image.mode == "1" else "RGB"
    model, colours = _MODELS[mode]
    page = Page(
        image.height,
        image.width,
        colours,
        np.dtype(np.uint8),
        model,
        extras=int(mode == "RGBA"),
        bilevel=image.mode == "1",
        metadata=metadata,
    )
    return Picture(name, [page], lambda _: np.asarray(image.convert(mode)), dropped=dropped)


def encode(pixels: Array, name: str, is_cmyk: bool = False, **options: Any) -> bytes:
    """Options that are None are left out."""
    if is_cmyk:
        image = Image.frombytes("CMYK", pixels.shape[1::-1], pixels.tobytes())
    else:
        image = Image.fromarray(plain(pixels))
    buffer = io.BytesIO()
    image.save(buffer, name, **{key: value for key, value in options.items() if value is not None})
    return buffer.getvalue()


def with_colour(pixels: Array) -> Array:
    """Grey with alpha as RGBA, for the formats that lack it."""
    return pixels[..., [0, 0, 0, 1]] if pixels.shape[2] == 2 else pixels
