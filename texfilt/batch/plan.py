"""Decide where every result goes, and refuse a plan that would lose something."""

import functools
import os
import tempfile
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from texfilt.batch.jobs import Job, Recipe, Storing
from texfilt.batch.naming import MAIN_LAYERS, format_for
from texfilt.batch.sources import STREAM, Found, Source, identity
from texfilt.batch.state import State
from texfilt.errors import UsageError
from texfilt.files.formats import (
    FORMATS,
    UNREAD_EXTENSIONS,
    WRITTEN,
    extension_of,
    format_claiming,
    format_named,
)
from texfilt.files.metadata.sidecars import Sidecars
from texfilt.pipeline.layers import PANEL
from texfilt.reports.saving import check_writable


def names_an_image(output: str) -> bool:
    """Whether `-o` is one image, or a pipe, rather than a folder."""
    path, named = Path(output), format_named(Path(output))
    if named and named.is_folder:
        return not os.path.isdir(path) or bool(format_claiming(path))
    if output.endswith(("/", os.sep)) or (output != STREAM and os.path.isdir(output)):
        return False
    extension = extension_of(path)
    if extension in UNREAD_EXTENSIONS or (
        named and (named.result or named.needs_renaming(extension))
    ):
        raise UsageError(
            f"{output}: {extension[1:].upper()} is not written; use {', '.join(WRITTEN)}"
        )
    return output == STREAM or named is not None


def check_folder(folder: Path) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise UsageError(f"{folder}: is a file, not a folder")
    check_writable(folder / "report.json")


def single_job(found: Found, output: Path, layer: str, storing: Storing) -> Job:
    """`output` has no extension if it stands for a pipe."""
    if found.folders or len(found.sources) != 1:
        raise UsageError("-o names one image, so there must be one input file; give a folder")
    source, named = found.sources[0], format_named(output)
    check_writable(output / "zarr.json" if named and named.is_folder else output)
    if named and storing.format not in (None, named.name):
        raise UsageError(f"{output}: its extension is not that of --format {storing.format}")
    asked = named.name if named else storing.format
    chosen = format_for(source, layer, asked, storing.depth)
    if named and chosen != named.name:
        raise UsageError(f"{output}: the layer {layer} of this input is written as {chosen}")
    if not named and FORMATS[chosen or "png"].is_folder:
        raise UsageError("a store cannot go through a pipe; give --format tiff")
    main = format_for(source, MAIN_LAYERS[0], None if layer == PANEL else asked, storing.depth)
    output = Path(os.path.realpath(output)) if output.is_symlink() else output
    job = Job(source, {layer: output}, {MAIN_LAYERS[0]: main, layer: chosen}, output.parent)
    return _with_sidecars(job, Sidecars())


def folder_jobs(
    found: Found, folders: dict[str, Path], staging: Path | None, storing: Storing
) -> list[Job]:
    """Each layer's folder mirrors the inputs. With no `staging`, outputs wait in place."""
    formats = [
        {n: format_for(each, n, storing.format, storing.depth) for n in (MAIN_LAYERS[0], *folders)}
        for each in found.sources
    ]
    names_for = functools.cache(functools.partial(_names, found.sources, storing))  # layers agree
    names = {n: names_for(tuple(each[n] for each in formats), n == PANEL) for n in folders}
    jobs, sidecars = [], Sidecars()
    for index, source in enumerate(found.sources):
        outputs = {layer: folder / names[layer][index] for layer, folder in folders.items()}
        waiting_room = staging or next(iter(outputs.values())).parent
        jobs.append(_with_sidecars(Job(source, outputs, formats[index], waiting_room), sidecars))
    return _with_neighbours(jobs)


def _with_neighbours(jobs: list[Job]) -> list[Job]:
    """Files of an OME-TIFF set name each other, so each must know what the others become."""
    renamed: dict[Path, dict[str, str]] = defaultdict(dict)
    for index, job in enumerate(jobs):
        if ".ome." in job.source.name.lower() and job.formats[MAIN_LAYERS[0]] in (None, "tiff"):
            result = next((path for layer, path in job.outputs.items() if layer != PANEL), Path())
            renamed[job.source.path.parent][job.source.path.name] = result.name
            jobs[index] = replace(job, neighbours=renamed[job.source.path.parent])
    return jobs


def _names(
    sources: Sequence[Source], storing: Storing, formats: Sequence[str | None], is_panel: bool
) -> list[str]:
    """Where texfilt chose another extension and that makes two alike, the old one is kept too."""
    names = list(map(storing.naming.name, sources, formats))
    taken, keeping = Counter(map(str.casefold, names)), replace(storing.naming, keep_extension=True)
    for index, source in enumerate(sources):
        gives_way = is_panel or (source.format and source.format.is_incidental)
        if gives_way and taken[names[index].casefold()] > 1:
            names[index] = keeping.name(source, formats[index])
    return names


def _with_sidecars(job: Job, sidecars: Sidecars) -> Job:
    copies: dict[Path, Path] = {}
    for output in (path for layer, path in job.outputs.items() if layer != PANEL):
        copies |= sidecars.of(job.source.path, output)
        if not copies:  # as for most images, so the other layers need not look
            return job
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


def refuse_clashes(jobs: Sequence[Job], also_read: Iterable[Path] = ()) -> None:
    """No two inputs share an output, and no output is a file that the run reads."""
    read = [
        *also_read,
        *(path for job in jobs for path in (job.source.path, job.reference) if path),
        *(original for job in jobs for original in job.sidecars.values()),
    ]
    protected = {identity(path): path for path in read}
    protected.pop(None, None)
    stores = [
        os.path.realpath(j.source.path)
        for j in jobs
        if j.source.format and j.source.format.is_folder
    ]
    claimed: dict[str, dict[Path, Job]] = defaultdict(dict)  # by the name without its case
    for job in jobs:
        for output in job.outputs.values():
            alike = claimed[unicodedata.normalize("NFC", str(output)).casefold()]
            if output in alike or (alike and _ignores_case(output)):
                rival = alike.get(output, next(iter(alike.values())))
                both = f"{rival.source.label} and {job.source.label}"
                where = "" if output in alike else ", on a disk that ignores case"
                differ = extension_of(rival.source.path) != extension_of(job.source.path)
                remedy = "; --keep-extension tells them apart" * differ
                raise UsageError(f"{both} would both be written to {output}{where}{remedy}")
            alike[output] = job
        for output in (*job.outputs.values(), *job.sidecars):
            if input_path := protected.get(identity(output)):
                raise UsageError(f"the output {output} would overwrite the input {input_path}")
            if stores and any(_are_nested(os.path.realpath(output), store) for store in stores):
                raise UsageError(f"the output {output} and an input store lie one within the other")


def _are_nested(first: str, second: str) -> bool:
    return Path(first).is_relative_to(second) or Path(second).is_relative_to(first)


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
