"""The start of a JPEG XL codestream (ISO/IEC 18181-1), which imagecodecs neither shows nor sets."""

from dataclasses import dataclass

from texfilt.errors import ImageError
from texfilt.files.formats.shared.boxes import SRGB

_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_GREY, _XYB, _CUSTOM, _D65, _RELATIVE = 1, 2, 2, 1, 1
_ALPHA, _TONE_BITS = 0, 49
_COORDINATE = ((0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21))
_P3, _DISPLAY_P3 = 11, 12  # JPEG XL has the first alone, with a white point of its own
_ENUM = ((0, 0), (1, 0), (2, 4), (18, 6))

Choices = tuple[tuple[int, int], ...]  # each an offset, and a number of bits to add to it


@dataclass
class Header:
    height: int
    width: int
    orientation: int = 1
    bits: int = 8
    is_float: bool = False
    is_grey: bool = False
    extras: int = 0
    premultiplied: bool = False
    cicp: tuple[int, int] | None = SRGB  # None for colours that H.273 lacks
    alpha_bits: range = range(0)  # where the description of the alpha lies
    colour_bits: range = range(0)  # where the colour description lies
    extra_bit: int = 0  # where the flag for the further fields lies
    colours: str = ""  # that description's bits
    tone: str = ""  # those of the light levels, if they are stated


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._value, self.at = int.from_bytes(data[:4096], "little"), 16

    def take(self, count: int) -> int:
        self.at += count
        return self._value >> self.at - count & (1 << count) - 1

    def since(self, start: int) -> str:
        """The bits that were read, the first first."""
        return "".join(str(self._value >> at & 1) for at in range(start, self.at))

    def choose(self, choices: Choices) -> int:
        offset, count = choices[self.take(2)]
        return offset + self.take(count)


def parse(codestream: bytes) -> Header:
    bits = _Bits(codestream)
    header = Header(*_size(bits))
    if bits.take(1):  # all defaults
        return header
    header.extra_bit = bits.at
    if has_extras := bits.take(1):
        header.orientation = 1 + bits.take(3)
        if bits.take(1):
            _size(bits)  # at which to show it
        if bits.take(1):
            _skip_preview(bits)
        if bits.take(1):
            raise ImageError("animated JPEG XL is not read; split it, or save a TIFF stack")
    header.is_float, header.bits = _depth(bits)
    bits.take(1)
    header.extras = bits.choose(((0, 0), (1, 0), (2, 4), (1, 12)))
    for _ in range(header.extras):
        start = bits.at
        header.premultiplied |= _is_premultiplied_alpha(bits)
        header.alpha_bits = range(start, bits.at)
    bits.take(1)  # whether it is coded as XYB
    start = bits.at
    header.is_grey, header.cicp = _colours(bits)
    header.colour_bits, header.colours = range(start, bits.at), bits.since(start)
    if has_extras and not bits.take(1):
        bits.take(_TONE_BITS)
        header.tone = bits.since(header.colour_bits.stop)
    return header


def _size(bits: _Bits) -> tuple[int, int]:
    is_small = bits.take(1)

    def side() -> int:
        return (
            8 * (bits.take(5) + 1) if is_small else bits.choose(((1, 9), (1, 13), (1, 18), (1, 30)))
        )

    height, ratio = side(), bits.take(3)
    return height, height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side()


def _skip_preview(bits: _Bits) -> None:
    in_eighths = ((16, 0), (32, 0), (1, 5), (33, 9))
    choices = in_eighths if bits.take(1) else ((1, 6), (65, 8), (321, 10), (1345, 12))
    bits.choose(choices)
    if not bits.take(3):
        bits.choose(choices)


def _depth(bits: _Bits) -> tuple[bool, int]:
    if not bits.take(1):
        return False, bits.choose(((8, 0), (10, 0), (12, 0), (1, 6)))
    count = bits.choose(((32, 0), (16, 0), (24, 0), (1, 6)))
    bits.take(4)
    return True, count


def _is_premultiplied_alpha(bits: _Bits) -> bool:
    if bits.take(1):
        return False
    if bits.choose(_ENUM) != _ALPHA:
        raise ImageError("JPEG XL with channels other than colour and alpha is not read")
    _depth(bits)
    bits.choose(((0, 0), (3, 0), (4, 0), (1, 3)))
    bits.take(8 * bits.choose(((0, 0), (0, 4), (16, 5), (48, 10))))  # its name
    return bool(bits.take(1))


def _colours(bits: _Bits) -> tuple[bool, tuple[int, int] | None]:
    if bits.take(1):
        return False, SRGB
    has_profile, space = bits.take(1), bits.choose(_ENUM)
    is_grey = space == _GREY
    if has_profile or space == _XYB:
        raise ImageError(
            "its ICC profile cannot be read or carried, so a result would have other colours; "
            "convert it to PNG first, as djxl does"
        )

    def named_or_custom(points: int) -> int:
        if (named := bits.choose(_ENUM)) == _CUSTOM:
            for _ in range(2 * points):
                bits.choose(_COORDINATE)
        return named

    white = named_or_custom(1)
    primaries = SRGB[0] if is_grey else named_or_custom(3)
    has_gamma = bits.take(1)
    transfer = bits.take(24) if has_gamma else bits.choose(_ENUM)
    bits.choose(_ENUM)  # the rendering intent
    if has_gamma or _CUSTOM in (white, primaries):
        return is_grey, None
    return is_grey, (_DISPLAY_P3 if (primaries, white) == (_P3, _D65) else primaries, transfer)


def with_description(codestream: bytes, original: Header) -> bytes | None:
    """A codestream from imagecodecs, with the very colours and light levels of another."""
    own = parse(codestream)
    changed = _with_bits(codestream, own.colour_bits, original.colours or "1")
    if changed is None or not original.tone:
        return changed
    rest = range(own.extra_bit, parse(changed).colour_bits.stop)
    between = _as_bits(changed, rest.stop)[rest.start + 1 : rest.stop]
    # The further fields: upright, with no size to show it at, no preview and no animation.
    return _with_bits(changed, rest, "1" + "000" + "000" + between + original.tone)


def _as_bits(codestream: bytes, count: int) -> str:
    return "".join(f"{byte:08b}"[::-1] for byte in codestream[: -(-count // 8)])


def with_colours(codestream: bytes, cicp: tuple[int, int]) -> bytes | None:
    """A codestream from imagecodecs, saying that its values are in these colours, if it can."""
    header, (primaries, transfer) = parse(codestream), cicp
    if header.cicp == cicp:
        return codestream
    if primaries not in (1, 9, _P3, _DISPLAY_P3) or transfer not in (1, 8, 13, 16, 17, 18):
        return None
    white = _P3 if primaries == _P3 else _D65
    named = [_GREY, white] if header.is_grey else [0, white, min(primaries, _P3)]
    colours = "00" + "".join(map(_enum, named)) + "0" + _enum(transfer) + _enum(_RELATIVE)
    return _with_bits(codestream, header.colour_bits, colours)


def with_premultiplied_alpha(codestream: bytes) -> bytes:
    """A codestream from imagecodecs, saying that its colours are multiplied by its alpha."""
    span = parse(codestream).alpha_bits
    if len(span) == 1:  # the defaults, which must now be spelt out: 8 bits, full size, no name
        changed = _with_bits(codestream, span, "0" + _enum(_ALPHA) + "000" + "00" + "00" + "1")
    else:
        changed = _with_bits(codestream, span[-1:], "1")
    if changed is None:
        raise ImageError("this JPEG XL encoder cannot mark premultiplied alpha; use --format tiff")
    return changed


def _with_bits(codestream: bytes, span: range, bits: str) -> bytes | None:
    """Replace part of the header. None if the header is not laid out as expected."""
    # After the colours come no extensions and the default transform, then zeros to a whole byte.
    last = parse(codestream).colour_bits.stop
    end = -(-(last + 3) // 8)
    old = _as_bits(codestream, 8 * end)
    if not span or old[last:].rstrip("0") != "001":
        return None
    new = old[: span.start] + bits + old[span.stop : last] + "001"
    return int(new[::-1], 2).to_bytes(-(-len(new) // 8), "little") + codestream[end:]


def _enum(value: int) -> str:
    """As bits, the first to be read first."""
    selector = min(value, 2) if value < 18 else 3
    offset, count = _ENUM[selector]
    return f"{selector:02b}"[::-1] + f"{value - offset:0{count}b}"[::-1][:count]
