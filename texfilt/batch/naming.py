"""The name and the format of each of a file's results."""

import os
from dataclasses import dataclass

from texfilt.batch.sources import Source
from texfilt.errors import UsageError
from texfilt.files.formats import FORMATS, format_named, split_name
from texfilt.pipeline.layers import PANEL

MAIN_LAYERS = ("restored", "noisy")  # which stand in for the input, in whatever program opens it


@dataclass(frozen=True)
class Naming:
    suffix: str = ""
    keep_extension: bool = False

    def __post_init__(self) -> None:
        if {"/", "\\", os.sep, "\0"} & set(self.suffix):
            raise UsageError(f"--suffix {self.suffix!r} cannot hold a path's separator")

    def name(self, source: Source, format_name: str | None) -> str:
        own = format_named(source.path)
        stem, extension = split_name(source.name) if own else (source.name, "")
        target = FORMATS.get(format_name or "")
        if target is None or (target is source.format and not target.needs_renaming(extension)):
            if not own and source.format and not source.format.joins:
                stem, extension = os.path.splitext(stem)
            return stem + self.suffix + extension
        return stem + self.suffix + extension * self.keep_extension + target.extensions[0]


def format_for(source: Source, layer: str, asked: str | None, depth: str | None) -> str | None:
    """None keeps the input's, whatever that turns out to be. A depth that it lacks means TIFF."""
    own = source.format
    if layer == PANEL:
        return "png"
    if asked and depth and depth not in FORMATS[asked].depths:
        raise UsageError(f"{asked.upper()} cannot hold --depth {depth}; use TIFF")
    if own and own.is_a_record and layer not in MAIN_LAYERS:
        return asked if asked and asked != own.name and not own.is_raw else "tiff"
    if asked:
        return asked
    if own and own.result:
        own = FORMATS[own.result]
    if depth:
        return own.name if own and depth in own.depths and not own.is_a_record else "tiff"
    return own.name if own and source.format and source.format.is_incidental else None
