"""Write files so that a final name never holds a part of one."""

import contextlib
import errno
import hashlib
import itertools
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, cast

from texfilt.files.status import members

_MOST_LINKS = 40


def part_path(folder: Path, final: Path) -> Path:
    """A new hidden name in `folder`, for a file on its way to `final`."""
    return folder / f"{_prefix(final)}-{uuid.uuid4().hex}.part"


def clear_parts(finals: Iterable[Path]) -> None:
    """Remove what a killed run left beside these files while writing them."""
    ours = {final.parent / _prefix(final) for final in finals}
    for folder in {prefix.parent for prefix in ours}:
        for part in folder.glob(".texfilt-*.part"):
            if folder / part.name.rpartition("-")[0] in ours:
                remove(part)


def remove(path: Path, nearby: Path | None = None) -> None:
    """A file or a store. Given a folder `nearby`, a store first loses its name, all at once."""
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)
        return
    with contextlib.suppress(OSError):
        path = path.rename(part_path(nearby, path)) if nearby else path
    shutil.rmtree(path)


def make_folders(folder: Path) -> None:
    """Python's own recurses, and so fails in a very deep tree."""
    missing = list(itertools.takewhile(lambda each: not each.is_dir(), (folder, *folder.parents)))
    for each in reversed(missing):
        each.mkdir(exist_ok=True)


def _prefix(final: Path) -> str:
    return f".texfilt-{hashlib.sha256(os.fsencode(final.name)).hexdigest()[:8]}"


@contextlib.contextmanager
def writing(part: Path) -> Iterator[BinaryIO]:
    """Open a part, which is either complete and on the disk afterwards, or gone."""
    try:
        with part.open("x+b") as file:
            yield cast(BinaryIO, file)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        part.unlink(missing_ok=True)
        raise


def flush_folder(folder: Path) -> None:
    for path in members(folder):
        with path.open("r+b") as file:
            os.fsync(file.fileno())


def publish(part: Path, final: Path) -> None:
    make_folders(final.parent)
    try:
        _rename(part, final)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        nearer = part_path(final.parent, final)  # a layer's folder is on another disk
        if part.is_dir():
            shutil.copytree(part, nearer)
        else:
            with part.open("rb") as source, writing(nearer) as copy:
                shutil.copyfileobj(source, copy)
            shutil.copystat(part, nearer)  # the journal already holds its time
        _rename(nearer, final)
        remove(part)


def _rename(part: Path, final: Path) -> None:
    """A folder cannot replace another at once, so for a moment there is none."""
    if not (part.is_dir() and os.path.lexists(final)):
        part.replace(final)
        return
    old = final.rename(part_path(part.parent, final))
    part.rename(final)
    remove(old)


def is_stream(path: Path) -> bool:
    """A device, a pipe, or an open file such as /dev/stdout, which a rename would spoil."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        return True
    for _ in range(_MOST_LINKS):
        if re.fullmatch(r"/dev/fd|/proc/[^/]+/fd", os.path.realpath(path.parent)):
            return True
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return False


@contextlib.contextmanager
def replacing(final: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the name `final` once it is complete."""
    if is_stream(final):
        with final.open("ab") as stream:  # a shell may have sent other output to the same file
            yield stream
        return
    final = Path(os.path.realpath(final))  # a link stays a link
    final.parent.mkdir(parents=True, exist_ok=True)
    clear_parts([final])
    part = part_path(final.parent, final)
    with writing(part) as file:
        yield file
    publish(part, final)
