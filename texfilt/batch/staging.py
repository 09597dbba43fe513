"""Turn a picture into layers, a tile at a time, and stage each as a file."""

import contextlib
import functools
import shutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from texfilt.arrays import Array, Window
from texfilt.batch.jobs import Outcome, Storing
from texfilt.files.atomic import part_path, writing
from texfilt.files.codec import Writing
from texfilt.files.encoding import Encoding, check_fits, choose_encoding
from texfilt.files.formats import FORMATS, format_named, write_picture
from texfilt.files.metadata.carrying import not_carried
from texfilt.files.metadata.sidecars import left_behind
from texfilt.files.picture import Picture
from texfilt.files.spool import Spool
from texfilt.reports.record import NOT_CARRIED
from texfilt.reports.values import Values
from texfilt.threads import checkpoint

_GOLDEN = 0.6180339887  # steps the dither from page to page, so that means over time are kept too


class Samples(NamedTuple):
    """A window of one page: the input's samples, and each layer's."""

    page: int
    window: Window
    source: Array
    layers: Mapping[str, Array]


Producer = Callable[[list[Encoding]], Iterable[Samples]]  # given each page's encoding


def stage_layers(
    picture: Picture,
    outcome: Outcome,
    layers: Mapping[str, bool],
    storing: Storing,
    produce: Producer,
) -> list[Encoding]:
    """Fill `outcome.parts`. `layers` says of each whether it is an image like the input."""
    job = outcome.job
    target = FORMATS[job.format or picture.format]
    check_fits(picture, target)
    target.codec  # noqa: B018  (a missing extra fails here, before the work)
    job.staging.mkdir(parents=True, exist_ok=True)
    encodings = _encodings(picture, target.name, storing)
    pages = [encoding.page for encoding in encodings]
    dropped = [*not_carried(picture, target), *left_behind(job.source.path)]
    if any(e.source.no_data is not None and e.page.no_data is None for e in encodings):
        dropped.append("the mark of the no-data value")

    with contextlib.ExitStack() as stack:
        shapes = [(page.shape, page.dtype) for page in pages]
        spools = {name: stack.enter_context(Spool(job.staging, shapes)) for name in layers}
        changed = _fill(spools, produce(encodings))
        for name, spool in spools.items():
            checkpoint()
            final = job.outputs.get(name, job.staging / name)
            how = Writing(
                name=final.name if format_named(final) else "",
                layer=name,
                quality=storing.quality,
                changed=name in changed,
                rescaled=not layers[name] or encodings[0].gain != 1,
                retyped=bool(storing.depth),
                dropped=dropped,
            )
            with writing(part := part_path(job.staging, final)) as file:
                write_picture(
                    file, replace(picture, format=target.name, pages=pages, read=spool.read), how
                )
            outcome.parts[name] = part
    _stage_sidecars(outcome)
    if not storing.depth and encodings[0].gain != 1:
        bits = (pages[0].bounds or (0, 0))[1].bit_length()
        outcome.record.notes.append(
            f"its values were rescaled to the {bits} bits of {target.name.upper()}"
        )
    outcome.record.notes += [NOT_CARRIED + each for each in dict.fromkeys(dropped)]
    return encodings


def _encodings(picture: Picture, target: str, storing: Storing) -> list[Encoding]:
    @functools.cache
    def find_white() -> float | None:
        """One white for a whole stack, whatever each page's brightness."""
        return storing.peak or Values(picture).nominal_white

    formats = FORMATS[picture.format], FORMATS[target]
    return [
        replace(
            choose_encoding(page, *formats, storing.depth, find_white),
            dither=index * _GOLDEN if storing.dither else None,
        )
        for index, page in enumerate(picture.pages)
    ]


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
