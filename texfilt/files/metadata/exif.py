"""TIFF directories, of which EXIF is made. Values stay bytes, so no text is recoded."""

import contextlib
import io
import struct
from dataclasses import dataclass, field
from typing import IO, Literal, NamedTuple

Order = Literal["<", ">"]
_ORDERS: dict[bytes, Order] = {b"II*\0": "<", b"MM\0*": ">"}
PREFIX = b"Exif\0\0"
ORIENTATION = 274
X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 282, 283, 296
# The tags that point to further directories: EXIF, GPS, and interoperability.
POINTERS = (34665, 34853, 40965)
ASCII, SHORT, LONG, UNDEFINED, LONG8 = 2, 3, 4, 7, 16
# The bytes in one value of each type.
_SIZES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4), 1)) | {16: 8, 17: 8, 18: 8, 129: 1}
_MOST_ENTRIES, _MOST_BYTES = 4096, 1 << 28
_MOST_DIRECTORIES, _LONGEST_CUT = 16, 1 << 20
_EXIF, _MAKER_NOTE = POINTERS[0], 37500
# Notes that start like this count their offsets from themselves, and may be moved.
_SELF_CONTAINED = (b"Nikon\0\2", b"FUJIFILM", b"OLYMPUS\0", b"OM SYSTEM", b"Apple iOS", b"PENTAX ")
_DEEPEST = 2  # the interoperability directory lies within EXIF's


class Tag(NamedTuple):
    code: int
    kind: int
    length: int  # in values
    data: bytes  # in the byte order of its directory


@dataclass
class Directory:
    order: Order = "<"
    tags: list[Tag] = field(default_factory=list)
    children: dict[int, "Directory"] = field(default_factory=dict)  # by the tag that points to each
    is_damaged: bool = False  # some entries could not be read, and are left out
    lost: set[int] = field(default_factory=set)  # the codes of those
    is_cut: bool = False  # the file ends in the middle of a value
    has_next: bool = False  # in EXIF, that is a thumbnail

    def numbers(self, code: int) -> tuple[int, ...]:
        """The whole numbers of a tag. A ratio is two."""
        for tag in self.tags:
            if tag.code == code and (letter := {3: "H", 4: "I", 5: "I", 13: "I"}.get(tag.kind)):
                return tuple(n for (n,) in struct.iter_unpack(self.order + letter, tag.data))
        return ()

    @property
    def orientation(self) -> int:
        return next((n for n in self.numbers(ORIENTATION) if 1 <= n <= 8), 1)

    def set_orientation(self, orientation: int) -> None:
        tag = Tag(ORIENTATION, SHORT, 1, struct.pack(f"{self.order}H", orientation))
        self.tags = [*(each for each in self.tags if each.code != ORIENTATION), tag]

    @property
    def dpi(self) -> tuple[float, float] | None:
        across, down = self.numbers(X_RESOLUTION), self.numbers(Y_RESOLUTION)
        per_inch = {(): 1, (2,): 1, (3,): 2.54}.get(self.numbers(RESOLUTION_UNIT))
        if not (per_inch and len(across) == len(down) == 2 and min(across + down) > 0):
            return None
        return per_inch * across[0] / across[1], per_inch * down[0] / down[1]


def parse(block: bytes | None) -> Directory:
    """What can be read of an EXIF block."""
    order = _ORDERS.get((block or b"")[:4])
    if not block or not order or len(block) < 8:
        return Directory(is_damaged=bool(block))
    return read_directory(io.BytesIO(block), order, struct.unpack(f"{order}I", block[4:8])[0])


def read_directory(
    file: IO[bytes],
    order: Order,
    offset: int,
    is_big: bool = False,
    skip: frozenset[int] = frozenset(),
    depth: int = 0,
    visited: set[int] | None = None,
) -> Directory:
    """Every entry that can be read, but for those whose codes are in `skip`."""
    found, (counter, word) = Directory(order), ("Q", "Q") if is_big else ("H", "I")
    width, visited = struct.calcsize(order + word), visited or set()
    file.seek(0, 2)
    end = file.tell()
    allowance = 2 * end  # values may overlap, but not so as to multiply the file
    if offset in visited or len(visited) > _MOST_DIRECTORIES:
        return Directory(order, is_damaged=True)
    visited.add(offset)

    def check(start: int, length: int) -> None:
        if start + length > end:
            found.is_cut |= start <= end + 1 and length < _LONGEST_CUT
            raise EOFError

    def read(start: int, length: int) -> bytes:
        nonlocal allowance
        check(start, length)
        if length > min(_MOST_BYTES, allowance):
            raise EOFError
        allowance -= length
        file.seek(start)
        return file.read(length)

    def add(code: int, kind: int, length: int, value: bytes) -> None:
        pointer, size = struct.unpack(order + word, value)[0], _SIZES[kind] * length
        if code in skip:
            check(pointer * (size > width), size)
        elif code not in POINTERS:
            data = value[:size] if size <= width else read(pointer, size)
            found.tags.append(Tag(code, kind, length, data))
        elif depth < _DEEPEST and pointer:
            pointer = struct.unpack(f"{order}I", value[:4])[0] if size == 4 else pointer
            child = read_directory(file, order, pointer, is_big, depth=depth + 1, visited=visited)
            found.children |= {code: child} if child.tags or child.children else {}
            found.is_damaged |= child.is_damaged

    layout, start = struct.Struct(f"{order}HH{word}{width}s"), offset + struct.calcsize(counter)
    try:
        count = min(struct.unpack(order + counter, read(offset, start - offset))[0], _MOST_ENTRIES)
        for index in range(count):
            entry = layout.unpack(read(start + index * layout.size, layout.size))
            try:
                add(*entry)
            except (EOFError, KeyError):
                found.lost.add(entry[0])
                found.is_damaged = True
    except EOFError:
        found.is_damaged = True
        return found
    with contextlib.suppress(EOFError):
        found.has_next = any(read(start + count * layout.size, width))
    return found


def as_bytes(directory: Directory, offset: int, is_big: bool = False) -> bytes:
    """A directory, its values and its children, for a place `offset` bytes into a file."""
    order, (counter, word) = directory.order, ("Q", "Q") if is_big else ("H", "I")
    width = struct.calcsize(order + word)
    layout = struct.Struct(f"{order}HH{word}{width}s")
    count = len(directory.tags) + len(directory.children)
    start = offset + struct.calcsize(counter) + count * layout.size + width
    entries, values = [], bytearray()

    def place(data: bytes) -> bytes:
        pointer = struct.pack(order + word, start + len(values))
        values.extend(data + bytes(len(data) % 2))
        return pointer

    for tag in directory.tags:
        entries.append((*tag[:3], tag.data if len(tag.data) <= width else place(tag.data)))
    for code, child in directory.children.items():
        pointer = place(as_bytes(child, start + len(values), is_big))
        entries.append((code, LONG8 if is_big else LONG, 1, pointer))
    table = b"".join(layout.pack(*entry) for entry in sorted(entries))
    return struct.pack(order + counter, count) + table + bytes(width) + values


def as_block(directory: Directory) -> bytes | None:
    if not (directory.tags or directory.children):
        return None
    header = b"II*\0\x08\0\0\0" if directory.order == "<" else b"MM\0*\0\0\0\x08"
    return header + as_bytes(directory, len(header))


def drop_maker_note(directory: Directory) -> list[str]:
    """From a directory that is to be written elsewhere, where its offsets would be false.

    Gives its name, if there was one.
    """
    tags = directory.children[_EXIF].tags if _EXIF in directory.children else []
    bound = [
        tag for tag in tags if tag.code == _MAKER_NOTE and not tag.data.startswith(_SELF_CONTAINED)
    ]
    tags[:] = [tag for tag in tags if tag not in bound]
    return ["the camera's MakerNote"] * bool(bound)


def with_orientation(block: bytes | None, orientation: int) -> bytes | None:
    """The block, saying this orientation. Nothing in it moves, as a MakerNote must not."""
    directory = parse(block)
    if directory.orientation == orientation:
        return block
    order = directory.order
    if not block or directory.is_damaged or not (directory.tags or directory.children):
        directory.set_orientation(orientation)
        return as_block(directory)
    (start,), size = struct.unpack_from(f"{order}I", block, 4), 12
    (count,) = struct.unpack_from(f"{order}H", block, start)
    table = [block[start + 2 + size * at :][:size] for at in range(count)]
    entries = {struct.unpack_from(f"{order}H", each)[0]: each for each in table}
    entries[ORIENTATION] = struct.pack(f"{order}HHIH2x", ORIENTATION, SHORT, 1, orientation)
    end = start + 2 + size * count
    new = struct.pack(f"{order}H", len(entries)) + b"".join(
        entries[code] for code in sorted(entries)
    )
    if len(entries) == count:
        return block[:start] + new + block[end:]
    body = block[8:] + bytes(len(block) % 2)
    return (
        block[:4]
        + struct.pack(f"{order}I", 8 + len(body))
        + body
        + new
        + block[end : end + 4].ljust(4, b"\0")
    )
