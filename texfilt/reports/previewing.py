"""Which previews a page needs, and their names. Those that are there already are kept."""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from texfilt.arrays import Array
from texfilt.files.status import status
from texfilt.reports.record import Record
from texfilt.version import __version__

PREVIEW_MARKER = ".texfilt-previews"  # tells a search for inputs to pass the folder over
TILE = 1024  # the side of a preview's tiles
_STAMP_LENGTH = 20


class Files(NamedTuple):
    source: Path
    layers: dict[str, Path]


Locate = Callable[[Record], Files]
TextureOf = Callable[[Record, Array], Array]  # of a restored picture whose texture was not saved


class Names(NamedTuple):
    """What starts the names of a record's tiles. It changes with the files that they show."""

    input: str
    layers: str


def names_of(files: Files) -> Names | None:
    try:
        return Names(
            _stamp("input", [files.source]),
            _stamp("layers", [files.source, *files.layers.values()]),
        )
    except OSError:
        return None


def _stamp(kind: str, paths: Iterable[Path]) -> str:
    facts = [kind, __version__, *((os.path.abspath(path), status(path)[:2]) for path in paths)]
    return "preview-" + hashlib.sha256(ascii(facts).encode()).hexdigest()[:_STAMP_LENGTH]


def remove_others(wanted: Iterable[Names | None], folder: Path) -> None:
    current = {name for each in wanted for name in each or ()}
    for preview in folder.glob("preview-*"):
        if preview.name[: len("preview-") + _STAMP_LENGTH] not in current:
            preview.unlink()


def described(names: Names | None, folder: Path) -> dict[str, Any] | None:
    """All that the page needs to show them, if they are complete."""
    with contextlib.suppress(OSError, ValueError):
        if names:
            first, second = (json.loads((folder / f"{name}.json").read_text()) for name in names)
            return first | second | names._asdict()
    return None
