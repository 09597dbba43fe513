"""Find the images that the command line names."""

import fnmatch
import glob
import os
import shutil
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from texfilt.errors import UsageError, explain
from texfilt.files.codec import Format
from texfilt.files.formats import (
    FORMATS,
    UNREAD_EXTENSIONS,
    advice_for,
    extension_of,
    format_claiming,
    format_named,
    format_of,
)
from texfilt.reports.previewing import PREVIEW_MARKER

STREAM = "-"


@dataclass(frozen=True)
class Source:
    """One input: a file, or a folder that a format claims, such as a Zarr store."""

    path: Path
    name: str  # relative to the folder that it was found in
    label: str  # as the user would write it
    problem: str | None = None  # why it is bound to fail
    kind: str | None = None  # its format, as far as that is known before it is opened
    was_found: bool = False  # in a folder, rather than named

    @property
    def format(self) -> Format | None:
        return FORMATS.get(self.kind or "")

    @property
    def is_optional(self) -> bool:
        """Whether it is passed over, and does not fail, if it turns out to be of another kind."""
        return self.was_found and bool(self.format and self.format.is_incidental)


@dataclass
class Found:
    sources: list[Source] = field(default_factory=list)
    unread: list[Path] = field(default_factory=list)  # pictures in other formats
    folders: list[Path] = field(default_factory=list)
    empty: list[Path] = field(default_factory=list)  # those of the folders that hold no image
    unreachable: dict[Path, str] = field(default_factory=dict)  # each with the cause

    def warnings(self) -> Iterator[str]:
        for path, cause in self.unreachable.items():
            yield f"passed over {path}: {cause}"
        if self.unread:
            kinds = ", ".join(
                sorted({extension_of(path)[1:].upper() or "DICOM" for path in self.unread})
            )
            count = f"{len(self.unread)} picture{'s' * (len(self.unread) > 1)}"
            advice = "".join(f"; {each}" for each in sorted({*map(advice_for, self.unread)} - {""}))
            count += f" in unsupported formats ({kinds})"
            yield f"passed over {count}, such as {self.unread[0]}{advice}"
        if self.empty or not (self.sources or self.folders):
            yield f"no images in {', '.join(map(str, self.empty)) or 'the inputs'}"


def find_sources(
    inputs: Sequence[str],
    skip: Collection[Path] = (),
    piped: Path | None = None,
    exclude: Sequence[str] = (),
) -> Found:
    """Files as named, and folders searched in name order. `piped` holds standard input."""
    found = Found()
    for text in dict.fromkeys(each for typed in inputs for each in _expanded(typed)):
        path = Path(text)
        if text == STREAM and piped:
            found.sources.append(Source(piped, piped.name, STREAM, kind=_kind_of_named(piped)))
        elif text and os.path.isdir(path) and (claim := format_claiming(path)):
            found.sources.append(
                Source(path, Path(os.path.abspath(path)).name, text, kind=claim.name)
            )
        elif text and os.path.isdir(path):
            found.folders.append(path)
            _Search(path, {identity(each) for each in skip}, exclude, found).run()
        elif text and os.path.isfile(path):
            # `find -name '*.png'` also lists macOS's records of other files.
            if not (path.name.startswith("._") or _is_excluded(text, exclude)):
                found.sources.append(Source(path, path.name, text, kind=_kind_of_named(path)))
        elif text and os.path.exists(path):
            raise UsageError(f"{text}: not a file or a folder; to read a pipe, use -")
        else:
            raise UsageError(
                f"{text}: {_why_unreachable(path) if text else 'no such file or folder'}"
            )
    if len(inputs) > 1:
        unique = {(each.name, identity(each.path) or each.path): each for each in found.sources}
        found.sources = list(unique.values())
    return found


def _expanded(text: str) -> list[str]:
    """Windows's shells leave patterns to the program. A name that exists is no pattern."""
    if os.name != "nt" or os.path.lexists(text):
        return [text]
    return sorted(glob.glob(os.path.expanduser(text))) or [text]


def _is_excluded(name: str, patterns: Sequence[str]) -> bool:
    """By its own name, or by its path from the folder that was named."""
    names = (name, name.rpartition("/")[2])
    return any(fnmatch.fnmatch(each, pattern.rstrip("/")) for each in names for pattern in patterns)


def _why_unreachable(path: Path) -> str:
    try:
        os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        return (
            "it is a link that leads nowhere" if os.path.islink(path) else "no such file or folder"
        )
    except OSError as error:
        return explain(error)
    return ""


def _kind_of_named(path: Path) -> str | None:
    if known := format_named(path):
        return known.name
    try:
        with path.open("rb") as file:
            return (format_of(file) or FORMATS["deep-still"]).name
    except OSError:
        return None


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


class _Search:
    """Visits each folder once, so that a loop of links ends. A folder's own name goes first."""

    def __init__(
        self, root: Path, seen: set[Hashable | None], exclude: Sequence[str], found: Found
    ) -> None:
        self._root, self._seen, self._exclude, self._found = root, seen, exclude, found
        self._sources, self._folders, self._links = (
            list[Source](),
            [(root, "")],
            list[tuple[Path, str]](),
        )
        seen -= {identity(root), None}

    def run(self) -> None:
        while self._folders or self._links:
            self._visit(*(self._folders or self._links).pop())
        self._found.sources += sorted(self._sources, key=lambda source: source.name)
        self._found.empty += [self._root] * (not self._sources)

    def _visit(self, folder: Path, prefix: str) -> None:
        own = identity(folder)
        if own in self._seen or os.path.exists(folder / PREVIEW_MARKER):
            return
        self._seen |= {own} - {None}
        if prefix and (claim := format_claiming(folder)):
            return self._add(folder, prefix[:-1], claim)
        try:
            entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
        except OSError as error:
            if not prefix:
                raise UsageError(f"{folder}: {explain(error)}") from None
            self._sources.append(Source(folder, prefix[:-1], str(folder), explain(error)))
            return
        for entry in entries:
            if not entry.name.startswith(".") and not _is_excluded(
                prefix + entry.name, self._exclude
            ):
                try:
                    self._look_at(entry, folder / entry.name, prefix + entry.name)
                except OSError as error:
                    self._found.unreachable[folder / entry.name] = explain(error)

    def _look_at(self, entry: os.DirEntry[str], path: Path, name: str) -> None:
        """An image is known by its name, so that a damaged one is reported, or else by content."""
        named = format_named(path)
        if entry.is_dir():
            if cause := _why_unreachable(path):
                self._found.unreachable[path] = cause
            else:
                (self._links if entry.is_symlink() else self._folders).append((path, f"{name}/"))
        elif extension_of(path) in UNREAD_EXTENSIONS:
            self._found.unread.append(path)
        elif named and extension_of(path) not in named.shared_extensions:
            if entry.is_file() or not os.path.exists(path):
                self._add(path, name, named)
        elif entry.is_file():
            with path.open("rb") as file:
                if known := format_of(file):
                    self._add(path, name, known)
        elif cause := _why_unreachable(path):
            self._found.unreachable[path] = cause

    def _add(self, path: Path, name: str, kind: Format) -> None:
        if kind.is_incidental and not kind.is_installed:
            self._found.unread.append(path)
        else:
            self._sources.append(Source(path, name, str(path), kind=kind.name, was_found=True))
