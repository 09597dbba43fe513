"""Decide where every result goes, and refuse a plan that would lose something."""

import os
import tempfile
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from texfilt.batch.jobs import Job, Recipe, Storing
from texfilt.batch.sources import STREAM, Found, Source, identity
from texfilt.batch.state import State
from texfilt.errors import UsageError
from texfilt.files.formats import FORMATS, UNREAD_EXTENSIONS, extension_of, format_named, split_name
from texfilt.files.metadata.sidecars import sidecars
from texfilt.reports.saving import check_writable


def names_an_image(output: str) -> bool:
    """Whether `-o` is one image, or a pipe, rather than a folder."""
    if output.endswith(("/", os.sep)) or (output != STREAM and os.path.isdir(output)):
        return False
    path = Path(output)
    if extension_of(path) in UNREAD_EXTENSIONS:
        raise UsageError(
            f"{output}: {extension_of(path)[1:].upper()} is not written; use {', '.join(FORMATS)}"
        )
    return output == STREAM or format_named(path) is not None


def check_folder(folder: Path) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise UsageError(f"{folder}: is a file, not a folder")
    check_writable(folder / "report.json")


def single_job(found: Found, output: Path, layer: str, storing: Storing) -> Job:
    """`output` has no extension if it stands for a pipe."""
    if found.folders or len(found.sources) != 1:
        raise UsageError("-o names one image, so there must be one input file; give a folder")
    check_writable(output)
    named = format_named(output)
    if named and storing.format not in (None, named.name):
        raise UsageError(f"{output}: its extension is not that of --format {storing.format}")
    source = found.sources[0]
    chosen = _target(source, named.name if named else storing.format, storing.depth)[1]
    output = Path(os.path.realpath(output)) if output.is_symlink() else output
    return _with_sidecars(Job(source, {layer: output}, chosen, output.parent))


def folder_jobs(
    found: Found, folders: dict[str, Path], staging: Path | None, storing: Storing
) -> list[Job]:
    """Each layer's folder mirrors the inputs. With no `staging`, outputs wait in place."""
    jobs = []
    for source in found.sources:
        name, chosen = _target(source, storing.format, storing.depth)
        outputs = {layer: folder / name for layer, folder in folders.items()}
        waiting_room = staging or next(iter(outputs.values())).parent
        jobs.append(_with_sidecars(Job(source, outputs, chosen, waiting_room)))
    return jobs


def _with_sidecars(job: Job) -> Job:
    copies: dict[Path, Path] = {}
    for output in job.outputs.values():
        copies |= sidecars(job.source.path, output)
        if not copies:  # as for most images, so the other layers need not look
            break
    distinct = {copy: old for copy, old in copies.items() if identity(copy) != identity(old)}
    return replace(job, sidecars=distinct)


def without_own_outputs(found: Found, folder: Path, state: State) -> Found:
    """An output folder that is itself an input has to be searched, and holds earlier results."""
    roots = [root for root in found.folders if identity(root) == identity(folder)]

    def is_output(source: Source) -> bool:
        is_inside = any(root / source.name == source.path for root in roots)
        return is_inside and state.wrote(folder / source.name)

    return replace(found, sources=[source for source in found.sources if not is_output(source)])


def layer_jobs(found: Found, folder: Path, recipe: Recipe, state: State) -> list[Job]:
    """A folder of results, with a folder in it for each layer."""
    folders = {layer: folder / layer for layer in recipe.layers}
    jobs = folder_jobs(found, folders, state.staging, recipe.storing)
    _refuse_strangers(jobs, found, state.wrote)
    return jobs


def _target(source: Source, format_name: str | None, depth: str | None) -> tuple[str, str | None]:
    """An output's name and format. A depth that the input's format lacks means TIFF."""
    own = format_named(source.path)
    if format_name and depth and depth not in FORMATS[format_name].depths:
        raise UsageError(f"{format_name.upper()} cannot hold --depth {depth}; use TIFF")
    if depth and not format_name:
        format_name = own.name if own and depth in own.depths else "tiff"
    if not format_name or (own and own.name == format_name):
        return source.name, format_name
    extension = FORMATS[format_name].extensions[0]
    return (split_name(source.name)[0] if own else source.name) + extension, format_name


def refuse_clashes(jobs: Sequence[Job], also_read: Iterable[Path] = ()) -> None:
    """No two inputs share an output, and no output is a file that the run reads."""
    read = [
        *also_read,
        *(path for job in jobs for path in (job.source.path, job.reference) if path),
        *(original for job in jobs for original in job.sidecars.values()),
    ]
    protected = {identity(path): path for path in read}
    protected.pop(None, None)
    claimed: dict[str, dict[Path, Job]] = defaultdict(dict)  # by the name without its case
    for job in jobs:
        for output in job.outputs.values():
            alike = claimed[unicodedata.normalize("NFC", str(output)).casefold()]
            if output in alike or (alike and _ignores_case(output)):
                rival = alike.get(output, next(iter(alike.values())))
                both = f"{rival.source.label} and {job.source.label}"
                where = "" if output in alike else ", on a disk that ignores case"
                raise UsageError(f"{both} would both be written to {output}{where}")
            alike[output] = job
        for output in (*job.outputs.values(), *job.sidecars):
            if input_path := protected.get(identity(output)):
                raise UsageError(f"the output {output} would overwrite the input {input_path}")


def _ignores_case(path: Path) -> bool:
    folder = next(each for each in path.absolute().parents if each.is_dir())
    with tempfile.NamedTemporaryFile(prefix=".texfilt-case-", dir=folder) as probe:
        return os.path.exists(folder / Path(probe.name).name.upper())


def _refuse_strangers(jobs: Sequence[Job], found: Found, is_ours: Callable[[Path], bool]) -> None:
    """An output folder among the inputs is not searched, but a picture in it that no run wrote
    may be somebody's original."""
    roots = [Path(os.path.realpath(folder)) for folder in found.folders]
    for job in jobs:
        for output in job.outputs.values():
            if not is_ours(output) and os.path.lexists(output):
                real = Path(os.path.realpath(output))
                if any(real.is_relative_to(root) for root in roots):
                    raise UsageError(
                        f"the output {output} would overwrite a file in the input folder "
                        "that texfilt did not write; move it, or choose another output folder"
                    )
