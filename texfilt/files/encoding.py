"""Choose how a result is stored, and turn float layers into its samples."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from texfilt.arrays import Array, float_type, thinned
from texfilt.errors import ImageError
from texfilt.files.codec import Format
from texfilt.files.picture import Page, Picture


def check_fits(picture: Picture, target: Format) -> None:
    """Refuse a format that would lose part of the picture."""
    page, is_converted = picture.pages[0], picture.format != target.name
    expected = {"grey": 1, "rgb": 3, "cmyk": 4}[page.model]
    needs = {
        "pages": len(picture.pages) > 1,
        "unequal pages": is_converted and len({(p.shape, p.dtype) for p in picture.pages}) > 1,
        "narrow range": page.metadata.is_narrow,
        "alpha": page.extras,
        "RGB": page.model == "rgb",
        "CMYK": page.model == "cmyk",
        "channels": page.colours != expected or page.extras > 1,
    }
    for what, is_needed in needs.items():
        if is_needed and what not in target.holds:
            count = {"pages": "several ", "channels": f"{page.shape[2]} "}.get(what, "")
            name, better = target.name.upper(), "png" if what == "narrow range" else "tiff"
            raise ImageError(f"{name} cannot hold its {count}{what}; use --format {better}")


def nominal_white(pixels: Array, page: Page | None = None) -> float | None:
    """Which of 1, 255 and 65535 is white in an image whose type does not say, if any is."""
    values = thinned(pixels, 256)  # which leaves all of a last axis
    values = values[np.isfinite(values) & ~(page.is_no_data(values) if page else np.False_)]
    low, high = np.quantile(values.astype(np.float64), (0.1, 0.999)) if values.size else (0, 0)
    fitting = (white for white in (1, 255, 65535) if white / 100 <= high <= 2 * white)
    return next((white for white in fitting if low > -white / 4), None)


@dataclass(frozen=True)
class Encoding:
    """From the values of a `source` page to the samples of `page`, which are `gain` times them."""

    source: Page
    page: Page
    gain: float = 1
    alpha_gain: float = 1
    dither: float | None = None  # the phase of its pattern, if rounding is dithered

    @property
    def bounds(self) -> tuple[float, float] | None:
        """What the samples can hold, in the source's values."""
        stored = self.page.bounds
        return stored and (stored[0] / self.gain, stored[1] / self.gain)

    def image(self, values: Array, pixels: Array) -> Array:
        """The samples of some values. `pixels` are the source's in the same place."""
        return self._encode(self._straight(values, pixels), pixels, self.gain, 0)

    def detail(self, values: Array, pixels: Array) -> Array:
        """Of signed values, around mid-grey in an integer type."""
        return self._encode(self._straight(values, pixels), pixels, self.gain, self.page.mid_grey)

    def level(self, values: Array, pixels: Array) -> Array:
        """Of deviations, in the same units as the image's samples."""
        return self._encode(values, pixels, self.gain, 0)

    def quantity(self, values: Array, pixels: Array, top: float) -> Array:
        """Of values from zero up, with `top` as an integer type's white."""
        return self._encode(values, pixels, self.page.bounds[1] / top if self.page.bounds else 1, 0)

    def _straight(self, values: Array, pixels: Array) -> Array:
        if not self.source.premultiplied or self.page.premultiplied:
            return values
        opacity = pixels[..., self.source.colours, None] / np.float32(_opaque(self.source))
        return values / np.where(opacity > 0, opacity, 1)

    def _encode(self, values: Array, pixels: Array, gain: float, offset: int) -> Array:
        colours = self.source.colours
        is_missing = self.source.is_no_data(pixels[..., :colours])
        if is_missing.any():
            _check_no_data(self.source, self.page)
            values = np.where(is_missing, 0, values)
        samples = self._samples(values, gain, offset, self.dither)
        if self.page.no_data is not None and holds_value(self.page, self.page.no_data):
            samples = _with_no_data(samples, values * gain + offset, is_missing, self.page)
        if not self.page.extras:
            return samples
        return np.dstack([samples, self._samples(pixels[..., colours:], self.alpha_gain, 0)])

    def _samples(
        self, values: Array, gain: float, offset: int, dither: float | None = None
    ) -> Array:
        dtype, bounds = self.page.dtype, self.page.bounds
        if gain == 1 and not offset and values.dtype == dtype:
            return values
        scaled = values.astype(np.result_type(values, dtype, np.float32)) * gain + offset
        if bounds is None:
            largest = float(np.finfo(dtype).max)  # half floats overflow easily
            return np.where(np.isinf(scaled), scaled, scaled.clip(-largest, largest)).astype(dtype)
        if np.isnan(scaled).any():
            raise ImageError("an integer file cannot hold its NaN pixels; use --depth float")
        if dither is not None:
            scaled += _dither(scaled.shape[0], scaled.shape[1], dither)
        top = bounds[1] if dtype.itemsize < 8 else np.nextafter(bounds[1], 0)
        return np.clip(np.rint(scaled, out=scaled), bounds[0], top, out=scaled).astype(dtype)


def _dither(height: int, width: int, phase: float) -> Array:
    """Offsets spread evenly between -½ and ½ in every small area, with little visible pattern.

    This is the lattice of the plastic number (Roberts's R2 sequence).
    """
    down, right = np.arange(height) * 0.5698402909980532, np.arange(width) * 0.7548776662466927
    return (0.999 * ((down[:, None] + right + phase) % 1 - 0.5))[..., None]


def holds_value(page: Page, value: float) -> bool:
    if page.bounds:
        return page.bounds[0] <= value <= page.bounds[1] and value % 1 == 0
    with np.errstate(over="ignore"):
        return bool(np.isfinite(page.dtype.type(value)) == np.isfinite(value))


def _check_no_data(source: Page, page: Page) -> None:
    if page.no_data is None:
        raise ImageError(
            f"{page.dtype} pixels cannot hold its no-data value {source.no_data:g}; "
            "keep the depth, or use --depth float"
        )


def _with_no_data(samples: Array, exact: Array, is_missing: Array, page: Page) -> Array:
    """The missing pixels get the no-data value, and a valid one that landed on it steps aside."""
    mark = page.dtype.type(page.no_data)
    if page.bounds:
        value, (low, high) = int(mark), page.bounds
        above = page.dtype.type(value + 1 if value < high else value - 1)
        below = page.dtype.type(value - 1 if value > low else value + 1)
    else:
        largest = np.finfo(page.dtype).max
        above, below = np.nextafter(mark, largest), np.nextafter(mark, -largest)
    aside = np.where(samples == mark, np.where(exact < mark, below, above), samples)
    return np.where(is_missing, mark, aside)


def _opaque(page: Page) -> int:
    return page.bounds[1] if page.bounds else 1


def choose_encoding(
    source: Page,
    origin: Format,
    target: Format,
    depth: str | None,
    find_white: Callable[[], float | None],
) -> Encoding:
    """`find_white` is asked only where the source's type does not say what white is."""
    encoding = _in_depth(source, origin, target, depth, find_white)
    page = encoding.page
    if "premultiplied alpha" not in target.holds:
        page = replace(page, premultiplied=False)
    if (
        page.no_data is not None
        and page.dtype != source.dtype
        and not holds_value(page, page.no_data)
    ):
        page = replace(page, no_data=None)
    return replace(encoding, page=page)


def _in_depth(
    source: Page,
    origin: Format,
    target: Format,
    depth: str | None,
    find_white: Callable[[], float | None],
) -> Encoding:
    is_plain, opaque = source.dtype in (np.uint8, np.uint16), _opaque(source)
    if depth is None:
        if unscaled := _unscaled(source, origin, target):
            return Encoding(source, unscaled)
        if not is_plain:
            raise ImageError(
                f"{target.name.upper()} cannot hold {source.dtype} pixels; "
                "use --format tiff, or --depth to convert them"
            )
        depth = "16" if source.dtype == np.uint16 and "16" in target.depths else "8"
    if depth == "float":
        wide = float_type(source.dtype)
        dtype = wide if wide.name in target.dtypes.split() else np.dtype(np.float32)
        return Encoding(source, replace(source, dtype=dtype, white=None), 1, 1 / opaque)
    white = opaque if is_plain else find_white()
    if white is None:
        raise ImageError(
            f"its {source.dtype} values do not run from 0 to about 1, 255 or 65535; "
            "give the value of white with --peak, or keep the depth"
        )
    bits = min(int(depth), target.most_bits)
    top = 2**bits - 1
    page = replace(source, dtype=np.dtype(f"uint{depth}"), white=top if bits % 8 else None)
    return Encoding(source, page, top / white, top / opaque)


def _unscaled(source: Page, origin: Format, target: Format) -> Page | None:
    """The page in a type of the target's that holds its very values, if they should be kept."""
    dtypes = [source.dtype] if source.dtype.name in target.dtypes.split() else []
    dtypes += [np.dtype(name) for name in target.dtypes.split() if np.can_cast(source.dtype, name)]
    if not dtypes or (target.full_range and dtypes[0].kind != source.dtype.kind):
        return None
    if target is origin or "any white" in target.holds:
        return replace(source, dtype=dtypes[0])
    is_for_showing = source.dtype == np.uint8 or origin.full_range or target.full_range
    if (source.white and is_for_showing) or (dtypes[0] == np.uint16 and target.most_bits < 16):
        return None
    return replace(source, dtype=dtypes[0], white=None)  # 12 bits lie unscaled in 16
