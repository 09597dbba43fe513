"""Results that no longer belong to an input or a layer of the run, and their removal."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from texfilt.batch.jobs import Job
from texfilt.batch.sources import Found, identity
from texfilt.batch.state import State
from texfilt.errors import UsageError
from texfilt.files.atomic import remove
from texfilt.files.status import status


class Leftover(NamedTuple):
    path: Path
    input_is_gone: bool  # or else the run no longer saves it
    is_untouched: bool  # it is just as texfilt wrote it, and so may be removed


def check_prunable(found: Found) -> None:
    for folder in found.folders:
        if not any(
            s.path.is_relative_to(folder) and os.path.exists(s.path) and s.kind
            for s in found.sources
        ):
            raise UsageError(
                f"{folder} holds no image that can be read, as if a share were not mounted, "
                "so --prune would remove all of its results"
            )


def find_leftovers(
    state: State, found: Found, jobs: Sequence[Job], done: set[str]
) -> list[Leftover]:
    """`done` names the inputs whose results are current. The rest keep their old ones."""
    current = {
        state.relative(path) for job in jobs for path in (*job.outputs.values(), *job.sidecars)
    }
    present, leftovers = {source.name for source in found.sources}, {}
    roots = [os.path.join(os.path.abspath(folder), "") for folder in found.folders]
    doubtful = [*found.unreachable, *(each.path for each in found.sources if each.problem)]
    blind_spots = tuple(os.path.join(os.path.abspath(path), "") for path in doubtful)
    owners = {name: entry for entry in state.entries.values() for name in entry.outputs}
    for key, entry in state.entries.items():
        is_gone = key not in present and _is_gone(entry.origin, roots, blind_spots)
        if is_gone or key in done:
            for name, expected in (entry.earlier | entry.sidecars | entry.outputs).items():
                is_own = name not in current and owners.get(name, entry) is entry
                if is_own and (path := _inside(state.folder, name)):
                    leftovers[path] = Leftover(path, is_gone, _is_as_written(path, expected))
    if not leftovers:
        return []
    read = {identity(path) for job in jobs for path in (job.source.path, job.reference) if path}
    return [each for each in leftovers.values() if identity(each.path) not in read]


def _is_gone(origin: str, roots: list[str], blind_spots: tuple[str, ...]) -> bool:
    if not origin.startswith(tuple(roots)) or origin.startswith(blind_spots):
        return False
    try:
        os.lstat(origin)
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def _inside(folder: Path, name: str) -> Path | None:
    """The path of a result that is there, unless the way to it leads out of the folder."""
    parts = PurePosixPath(name).parts
    if len(parts) < 2 or ".." in parts or os.path.isabs(name) or not os.path.lexists(folder / name):
        return None
    real = Path(os.path.realpath((folder / name).parent))
    return folder / name if real.is_relative_to(os.path.realpath(folder)) else None


def _is_as_written(path: Path, expected: list[int]) -> bool:
    with contextlib.suppress(OSError):
        return not path.is_symlink() and status(path)[:2] == expected
    return False


def prune(state: State, leftovers: Sequence[Leftover]) -> None:
    """Also the folders that this leaves empty."""
    removable = [each.path for each in leftovers if each.is_untouched]
    for path in removable:
        remove(path, state.staging)
        with contextlib.suppress(OSError):
            for parent in path.relative_to(state.folder).parents[:-1]:
                (state.folder / parent).rmdir()
    if removable:
        state.forget(set(map(state.relative, removable)))
