"""Find the images that the command line names."""

import os
import shutil
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from texfilt.errors import UsageError, explain
from texfilt.files.formats import UNREAD_EXTENSIONS, extension_of, format_named, format_of
from texfilt.reports.previewing import PREVIEW_MARKER

STREAM = "-"


@dataclass(frozen=True)
class Source:
    path: Path
    name: str  # relative to the folder that it was found in
    label: str  # as the user would write it
    problem: str | None = None  # why it is bound to fail


@dataclass
class Found:
    sources: list[Source] = field(default_factory=list)
    unread: list[Path] = field(default_factory=list)  # pictures in other formats
    folders: list[Path] = field(default_factory=list)

    def warnings(self) -> Iterator[str]:
        if self.unread:
            kinds = ", ".join(sorted({extension_of(path)[1:].upper() for path in self.unread}))
            count = f"{len(self.unread)} picture{'s' * (len(self.unread) > 1)}"
            yield f"passed over {count} in unsupported formats ({kinds}), such as {self.unread[0]}"
        if not self.sources:
            yield f"no images in {', '.join(map(str, self.folders)) or 'the inputs'}"


def find_sources(
    inputs: Sequence[str], skip: Collection[Path] = (), piped: Path | None = None
) -> Found:
    """Files as named, and folders searched in name order. `piped` holds standard input."""
    found = Found()
    for text in dict.fromkeys(inputs):
        path = Path(text)
        if text == STREAM and piped:
            found.sources.append(Source(piped, piped.name, STREAM))
        elif text and os.path.isdir(path):
            found.folders.append(path)
            _search(path, {identity(each) for each in skip}, found)
        elif path.name.startswith("._") and os.path.isfile(path):
            continue  # macOS's record of another file, which `find -name '*.png'` also lists
        elif text and os.path.isfile(path):
            found.sources.append(Source(path, path.name, text))
        elif text and os.path.exists(path):
            raise UsageError(f"{text}: not a file or a folder; to read a pipe, use -")
        else:
            raise UsageError(f"{text}: no such file or folder")
    unique = {(each.name, identity(each.path) or each.path): each for each in found.sources}
    found.sources = list(unique.values())
    return found


def identity(path: Path) -> Hashable | None:
    """What is the same for every name and link of one file; None if there is no file."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    if not status.st_ino:  # as some network file systems say of every file
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino


def save_stream(stream: BinaryIO, folder: Path) -> Path:
    """Keep a pipe's bytes in a file that is named for their format."""
    path = folder / "stdin"
    with path.open("w+b") as file:
        shutil.copyfileobj(stream, file)
        file.seek(0)
        known = format_of(file)
    return path.rename(path.with_suffix(known.extensions[0])) if known else path


def _search(root: Path, seen: set[Hashable | None], found: Found) -> None:
    """Visit each folder once, so that a loop of links ends. A folder's own name goes first."""
    sources, folders, links = [], [root], list[Path]()
    seen.discard(identity(root))

    def add(path: Path, problem: str | None = None) -> None:
        sources.append(Source(path, path.relative_to(root).as_posix(), str(path), problem))

    while folders or links:
        folder = (folders or links).pop()
        if identity(folder) in seen or os.path.exists(folder / PREVIEW_MARKER):
            continue
        seen.add(identity(folder))
        try:
            paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        except OSError as error:
            if folder == root:
                raise UsageError(f"{root}: {explain(error)}") from None
            add(folder, explain(error))
            continue
        for path in paths:
            if os.path.isdir(path):
                (links if path.is_symlink() else folders).append(path)
            elif extension_of(path) in UNREAD_EXTENSIONS:
                found.unread.append(path)
            elif _is_image(path):
                add(path)
    found.sources += sorted(sources, key=lambda source: source.name)


def _is_image(path: Path) -> bool:
    """By its name, so that a damaged image or a broken link is reported, or else by its content."""
    is_file = os.path.isfile(path)
    named = format_named(path)
    if named and extension_of(path) not in named.shared_extensions:
        return is_file or not os.path.exists(path)
    if not is_file:
        return False
    try:
        with path.open("rb") as file:
            return format_of(file) is not None
    except OSError:
        return False
