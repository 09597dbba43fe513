"""Collect a picture's layers, a tile at a time, and stage each as a file."""

import contextlib
import os
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from texfilt.arrays import Array, Window
from texfilt.batch.jobs import Job, Outcome, Storing
from texfilt.batch.naming import MAIN_LAYERS
from texfilt.errors import ImageError
from texfilt.files.atomic import part_path, writing
from texfilt.files.codec import Format, Writing
from texfilt.files.encoding import Encoding, check_fits, choose_encoding
from texfilt.files.formats import FORMATS, format_named, write_part
from texfilt.files.metadata.carrying import not_carried
from texfilt.files.metadata.sidecars import left_behind
from texfilt.files.picture import Picture
from texfilt.files.spool import Spool
from texfilt.files.status import members, status
from texfilt.reports.record import NOT_CARRIED
from texfilt.reports.values import Values
from texfilt.threads import checkpoint, parallel

_GOLDEN = 0.6180339887  # steps the dither from page to page, so that means over time are kept too


class Samples(NamedTuple):
    """A window of one page: the input's samples, and each layer's."""

    page: int
    window: Window
    source: Array
    layers: Mapping[str, Array]


def target_of(picture: Picture, job: Job, layer: str = MAIN_LAYERS[0]) -> Format:
    return FORMATS[job.formats.get(layer) or FORMATS[picture.format].result or picture.format]


def is_developed(picture: Picture, job: Job) -> bool:
    return FORMATS[picture.format].is_raw and not target_of(picture, job).is_raw


def encodings_for(
    picture: Picture, job: Job, storing: Storing, whole: Values | None = None, first_page: int = 0
) -> list[Encoding]:
    """For each page. A file of a series takes its white from the `whole`, and has a place in it."""
    origin, target, values = (
        FORMATS[picture.format],
        target_of(picture, job),
        whole or Values(picture),
    )
    if target.needs_its_own:
        if target is not origin:
            raise ImageError(f"{target.name.upper()} is written only for an input of that format")
        if storing.depth and target.is_a_record:
            raise ImageError(f"{target.name.upper()} keeps its depth; use --format tiff")
    target.codec  # noqa: B018  (a missing extra fails here, before the work)
    target, depth = (origin, None) if origin.is_raw else (target, storing.depth)
    check_fits(picture, target)
    return [
        replace(
            choose_encoding(
                page, origin, target, depth, lambda: storing.peak or values.nominal_white
            ),
            dither=index * _GOLDEN if storing.dither else None,
        )
        for index, page in enumerate(picture.pages, first_page)
    ]


def stage_layers(
    picture: Picture,
    outcome: Outcome,
    layers: Mapping[str, bool],
    storing: Storing,
    encodings: list[Encoding],
    samples: Iterable[Samples],
    origin: str,
) -> None:
    """Fill `outcome.parts`. `layers` says of each whether it is an image like the input."""
    job, target, notes = outcome.job, target_of(picture, outcome.job), outcome.record.notes
    pages = [encoding.page for encoding in encodings]
    dropped = [*not_carried(picture, target), *left_behind(job.source.path)]
    if any(e.source.no_data is not None and e.page.no_data is None for e in encodings):
        dropped.append("the mark of the no-data value")

    def write(name: str) -> list[str]:
        checkpoint()
        final = job.outputs.get(name, job.staging / name)
        how = Writing(
            name=final.name if format_named(final) else "",
            layer=name,
            quality=storing.quality,
            changed=name in changed,
            rescaled=not layers[name] or encodings[0].gain != 1,
            retyped=bool(storing.depth),
            origin=origin,
            neighbours=job.neighbours,
        )
        own, part = target_of(picture, job, name), part_path(job.staging, final)
        result = replace(picture, format=own.name, pages=pages, read=spools[name].read)
        if name in MAIN_LAYERS and is_developed(picture, job):
            result = _developed(result, own, storing.depth)
        write_part(outcome.parts.setdefault(name, part), result, how)
        return how.dropped

    with contextlib.ExitStack() as stack:
        shapes = [(page.shape, page.dtype) for page in pages]
        spools = {name: stack.enter_context(Spool(job.staging, shapes)) for name in layers}
        changed = _fill(spools, samples)
        # Some formats copy from the input as it writes, which one thread must do.
        for lost in (map if target.streams or target.needs_its_own else parallel)(write, layers):
            dropped += lost
    _stage_sidecars(outcome)
    if storing.keep_dates:
        _keep_dates(job.source.path, outcome.parts.values())
    if FORMATS[picture.format].result and not storing.format:
        notes.append(f"texfilt does not write its format, so its results are {target.name.upper()}")
    if not storing.depth and encodings[0].gain != 1:
        bits = (pages[0].bounds or (0, 0))[1].bit_length()
        notes.append(f"its values were rescaled to the {bits} bits of {target.name.upper()}")
    notes += [NOT_CARRIED + each for each in dict.fromkeys(dropped)]


def _developed(mosaic: Picture, target: Format, depth: str | None) -> Picture:
    from texfilt.files.formats.raw import develop

    is_deep = depth != "8" and "16" in target.depths and target.most_bits == 16
    dtype = (
        "float32"
        if depth == "float" or target.depths == ["float"]
        else "uint16"
        if is_deep
        else "uint8"
    )
    return replace(develop(mosaic, np.dtype(dtype)), format=target.name)


def _fill(spools: Mapping[str, Spool], pieces: Iterable[Samples]) -> set[str]:
    """Gives the layers that differ from the input."""
    changed = set()
    for page, (rows, columns), source, layers in pieces:
        for name, samples in layers.items():
            spools[name].write(page, rows.start, columns.start, samples)
            if name not in changed and not np.array_equal(samples, source, equal_nan=True):
                changed.add(name)
    return changed


def _stage_sidecars(outcome: Outcome) -> None:
    for copy, original in outcome.job.sidecars.items():
        part: Path = part_path(outcome.job.staging, copy)
        with original.open("rb") as source, writing(part) as file:
            shutil.copyfileobj(source, file)
        outcome.sidecar_parts[copy] = part


def _keep_dates(source: Path, parts: Iterable[Path]) -> None:
    written = status(source)[1]
    for part in parts:
        for path in (*members(part), part):
            os.utime(path, ns=(written, written))
