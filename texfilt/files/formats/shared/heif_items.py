"""The items of a HEIF container (ISO/IEC 23008-12), such as AVIF's picture, alpha and EXIF."""

import struct
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from texfilt.errors import ImageError
from texfilt.files.formats.shared.boxes import Box, Fields, box, split

_VERSION_0 = bytes(4)
_ESSENTIAL = (b"av1C", b"irot", b"imir", b"clap")  # properties that a reader may not ignore
_CODING = (*_ESSENTIAL, b"hvcC", b"ispe", b"pixi", b"colr", b"auxC", b"a1op", b"lsel", b"a1lx")
_SQUARE = (b"pasp", struct.pack(">II", 1, 1))
_NAMES = dict.fromkeys((b"clli", b"mdcv", b"amve", b"cclv"), "the HDR light levels")


@dataclass
class Item:
    kind: bytes
    label: bytes = b"\0"  # its name, and for a "mime" item its content type, each ended by a zero
    data: bytes = b""
    properties: list[Box] = field(default_factory=list)
    references: list[tuple[bytes, int]] = field(default_factory=list)  # a kind, and another item

    @property
    def is_alpha(self) -> bool:
        kind = dict(self.properties).get(b"auxC", b"")
        return b"alpha" in kind or b"hevc:2015:auxid:1" in kind


@dataclass
class Container:
    brands: bytes
    primary: int
    items: dict[int, Item]

    @classmethod
    def parse(cls, data: bytes) -> "Container":
        top = dict(split(data))
        if b"moov" in top:
            raise ImageError("an animation is not read; split it into frames, or save a TIFF stack")
        meta = dict(split(top[b"meta"][4:]))
        items = _listed(meta[b"iinf"])
        _add_data(items, meta[b"iloc"], [data, meta.get(b"idat", b"")])
        _add_properties(items, meta[b"iprp"])
        references = meta.get(b"iref", _VERSION_0)
        for kind, body in split(references[4:]):
            fields, size = Fields(body), 4 if references[0] else 2
            source = items[fields.take(size)]
            source.references += [(kind, fields.take(size)) for _ in range(fields.take(2))]
        return cls(top[b"ftyp"], int.from_bytes(meta[b"pitm"][4:]), items)

    def not_understood(self, kept: Collection[bytes]) -> Iterator[str]:
        """Every image, item and property but the picture's own, its alpha, and those `kept`."""
        own = {self.primary} | {n for n, item in self.items.items() if item.is_alpha}
        own |= {to for n in own for kind, to in self.items[n].references if kind == b"dimg"}
        for number, item in self.items.items():
            if number in own:
                unknown = (
                    kind
                    for kind, body in item.properties
                    if kind not in (*_CODING, *kept) and (kind, body) != _SQUARE
                )
                yield from (_NAMES.get(kind, f"the property {_text(kind)}") for kind in unknown)
            elif any(kind == b"thmb" for kind, _ in item.references):
                yield "the thumbnail"
            elif any(kind == b"ispe" for kind, _ in item.properties):
                yield "the depth map, gain map or other further images"
            elif item.kind not in (b"Exif", *kept) and b"rdf+xml" not in item.label:
                yield f"the item {_text(item.kind)}"

    def as_bytes(self) -> bytes:
        start = len(self._header(0)) + 8
        return self._header(start) + box(b"mdat", *(item.data for item in self.items.values()))

    def _header(self, start: int) -> bytes:
        """`start` is where the first item's data will lie."""
        places, entries, references, links = [], [], [], []
        properties: list[bytes] = []
        for number, item in self.items.items():
            places.append(struct.pack(">HHHII", number, 0, 1, start, len(item.data)))
            start += len(item.data)
            entries.append(box(b"infe", struct.pack(">B3xH2x", 2, number), item.kind, item.label))
            references += [
                box(kind, struct.pack(">3H", number, 1, to)) for kind, to in item.references
            ]
            indices = []
            for kind, body in item.properties:
                properties.append(box(kind, body))
                indices.append(len(properties) | 0x80 * (kind in _ESSENTIAL))
            links += [struct.pack(">HB", number, len(indices)) + bytes(indices)] * bool(indices)
        count = struct.pack(">H", len(self.items))
        associations = box(b"ipma", _VERSION_0, struct.pack(">I", len(links)), *links)
        meta = [
            box(b"hdlr", bytes(8), b"pict", bytes(13)),
            box(b"pitm", _VERSION_0, struct.pack(">H", self.primary)),
            box(b"iloc", _VERSION_0, b"\x44\0", count, *places),
            box(b"iinf", _VERSION_0, count, *entries),
            box(b"iref", _VERSION_0, *references) if references else b"",
            box(b"iprp", box(b"ipco", *properties), associations),
        ]
        return box(b"ftyp", self.brands) + box(b"meta", _VERSION_0, *meta)


def _text(kind: bytes) -> str:
    return kind.decode("ascii", "replace").strip()


def _listed(body: bytes) -> dict[int, Item]:
    items = {}
    for _, entry in split(body[8 if body[0] else 6 :]):
        fields = Fields(entry[4:])
        number, _protection = fields.take(4 if entry[0] > 2 else 2), fields.take(2)
        items[number] = Item(fields.rest()[:4], fields.rest()[4:])
    return items


def _add_data(items: dict[int, Item], body: bytes, sources: list[bytes]) -> None:
    version, fields = body[0], Fields(body[4:])
    (offset_size, length_size), (base_size, index_size) = (divmod(fields.take(1), 16) for _ in "ab")
    number_size = 4 if version > 1 else 2
    for _ in range(fields.take(number_size)):
        item = items[fields.take(number_size)]
        source = sources[fields.take(2) % 16 if version else 0]
        _reference, base = fields.take(2), fields.take(base_size)
        for _ in range(fields.take(2)):
            fields.take(index_size if version else 0)
            start, length = base + fields.take(offset_size), fields.take(length_size)
            item.data += source[start : start + length]
            if start + length > len(source):
                raise ImageError("it is truncated")
            if len(item.data) > len(source):
                raise ImageError("its header is damaged")


def _add_properties(items: dict[int, Item], body: bytes) -> None:
    boxes = list(split(body))
    properties = list(split(dict(boxes)[b"ipco"]))
    for links in (links for kind, links in boxes if kind == b"ipma"):
        fields, size = Fields(links[4:]), 2 if links[3] & 1 else 1
        for _ in range(fields.take(4)):
            item = items[fields.take(4 if links[0] else 2)]
            indices = [fields.take(size) % (1 << 8 * size - 1) for _ in range(fields.take(1))]
            item.properties += [properties[index - 1] for index in indices if index]
