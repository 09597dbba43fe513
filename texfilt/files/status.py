"""What tells that a file, or a folder that is one picture, has changed."""

import hashlib
import os
import stat
from pathlib import Path


def members(folder: Path) -> list[Path]:
    """Every file beneath it, in one order. Links to folders are not followed."""
    return sorted(Path(top, name) for top, _, names in os.walk(folder) for name in names)


def status(path: Path) -> list[int]:
    """Its size, and when it was last written and last changed, in nanoseconds."""
    own = os.stat(path)
    if not stat.S_ISDIR(own.st_mode):
        return [own.st_size, own.st_mtime_ns, _changed(own)]
    inside = [os.lstat(each) for each in members(path)]
    # The sum notices one file's date, even if that is not the latest.
    written = sum(each.st_mtime_ns for each in inside) // max(len(inside), 1)
    changed = max([0, *(max(each.st_mtime_ns, _changed(each)) for each in inside)])
    return [sum(each.st_size + 1 for each in inside), written, changed]


def _changed(status: os.stat_result) -> int:
    """On Windows, `st_ctime` is when the file was created."""
    return status.st_mtime_ns if os.name == "nt" else status.st_ctime_ns


def digest(path: Path) -> str:
    if not path.is_dir():
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    whole = hashlib.sha256()
    for each in members(path):
        content = os.readlink(each) if each.is_symlink() else digest(each)
        whole.update(os.fsencode(f"{each.relative_to(path).as_posix()} {content}\n"))
    return whole.hexdigest()
