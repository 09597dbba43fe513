"""The file in which an output folder remembers its results.

It is JSON lines: a header, then an entry for each finished file. An entry is written before its
outputs get their names and holds their sizes and times, which a rename keeps. So after a kill at
any moment, an entry is either true or plainly false.
"""

import json
import os
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from texfilt.errors import UsageError, explain
from texfilt.files.atomic import replacing

SCHEMA = 1
_HEADER = json.dumps({"schema": SCHEMA}) + "\n"
_CHECK = ', "check": '

Fingerprint = dict[str, Any]  # a file's "status" and its "sha256"


@dataclass
class Entry:
    key: str  # of the recipe
    input: Fingerprint
    reference: Fingerprint | None
    outputs: dict[str, list[int]]  # each one's size and time, by its name in the folder
    written: list[str]  # by any run, whatever its layers and format
    record: dict[str, Any]
    version: str = ""
    source: str = ""  # the input's absolute path
    earlier: dict[str, list[int]] = field(default_factory=dict)  # like `outputs`, of runs before
    sidecars: dict[str, list[int]] = field(default_factory=dict)
    series: tuple[str, int] | None = None  # the digest and the number of the files done together

    @property
    def origin(self) -> str:
        return self.source or os.path.abspath(self.record["input"])

    def as_line(self) -> str:
        text = json.dumps(vars(self))[:-1]
        return f"{text}{_CHECK}{zlib.crc32(text.encode())}}}\n"


def read(path: Path) -> Iterator[Entry | list[str]]:
    """Each line's entry. Of a damaged line, only the names that it says were written."""
    try:
        header, *lines = path.read_bytes().removesuffix(b"\n").split(b"\n")
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:
        raise UsageError(f"{path}: {explain(error)}") from None
    try:
        is_newer = json.loads(header)["schema"] > SCHEMA
    except (ValueError, KeyError, TypeError, RecursionError):
        lines, is_newer = [header, *lines], False
    if is_newer:
        raise UsageError(f"{path}: a newer texfilt wrote it; upgrade, or remove it to start again")
    yield from map(_parse, lines)


def _parse(line: bytes) -> Entry | list[str]:
    written: list[str] = []
    try:
        values = json.loads(line)
        written = [
            name for name in values.get("written") or values["outputs"] if isinstance(name, str)
        ]
        check, entry = values.pop("check", None), Entry(**values)
        if entry.version or check is not None:
            is_sound = check == zlib.crc32(line.rpartition(_CHECK.encode())[0])
        else:  # entries had no checksum before 0.3
            texts = [
                entry.record["name"],
                entry.record["input"],
                entry.input["sha256"],
                *entry.written,
            ]
            is_sound = all(isinstance(each, str) for each in [*texts, *entry.outputs.keys()])
        return entry if is_sound else written
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return written


def append(path: Path, entry: Entry) -> None:
    with path.open("a", encoding="ascii") as journal:
        journal.write(entry.as_line())


def rewrite(path: Path, entries: Iterable[Entry]) -> None:
    with replacing(path) as file:
        file.write(_HEADER.encode())
        file.writelines(entry.as_line().encode() for entry in entries)


def ends_whole(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            is_ours = file.readline() == _HEADER.encode()
            return is_ours and file.seek(-1, 2) > 0 and file.read() == b"\n"
    except OSError:
        return False
