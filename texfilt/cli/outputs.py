"""Where a command's images and reports go."""

import contextlib
import os
import shutil
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from texfilt.arrays import Array
from texfilt.batch import plan
from texfilt.batch.jobs import Job
from texfilt.batch.sources import STREAM, Found, identity
from texfilt.cli.options import Options, scratch_folder, storing_from, threads_from
from texfilt.errors import UsageError
from texfilt.pipeline.layers import PANEL
from texfilt.pipeline.settings import Settings
from texfilt.reports.previewing import Files
from texfilt.reports.record import Record, Report, read_report
from texfilt.reports.saving import check_report_path, save_report, save_text
from texfilt.threads import budget


def single_job(options: Options, found: Found, layer: str, stack: contextlib.ExitStack) -> Job:
    """For `-o image.png` and `-o -`."""
    target = Path(options["output"])
    if options["output"] == STREAM:
        if options.get("json"):
            raise UsageError("--json and -o - both need standard output; use --report FILE")
        if sys.stdout is None:
            raise UsageError("-o - writes an image to standard output, but that is closed")
        if sys.stdout.isatty():
            raise UsageError("-o - writes an image to standard output, but that is a terminal")
        target = scratch_folder(stack) / "stdout"
    return plan.single_job(found, target, layer, storing_from(options))


def send_to_pipe(options: Options, jobs: Sequence[Job], report: Report) -> None:
    if options["output"] == STREAM and report.summary["ok"]:
        for layer, path in jobs[0].outputs.items():
            with path.open("rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)
            report.records[0].outputs[layer] = STREAM
        sys.stdout.buffer.flush()


def report_paths(
    options: Options, found: Found, folder: Path | None = None, own: Sequence[str] = ()
) -> list[Path]:
    """The reports that a command keeps in its folder, and those of --report, all checked."""
    paths = [*(folder / name for name in own if folder), *options["report"]]
    read = {identity(source.path) for source in found.sources} - {None}
    for path in paths:
        check_report_path(path)
        if identity(path) in read:
            raise UsageError(f"the report {path} would overwrite an input")
    return paths


def save_folder_report(report: Report, path: Path, found: Found) -> None:
    """A run on files by name may be one of several, as under xargs, so the others' rows stay.

    A run on a folder speaks for all of it, and a file that has gone from there must be missed.
    """
    earlier: list[Record] = []
    if not found.folders and os.path.isfile(path):
        with contextlib.suppress(UsageError):
            earlier = read_report(path).records
    names = {source.name for source in found.sources}
    kept = [
        record
        for record in earlier
        if record.name not in names
        and os.path.lexists(record.input)
        and all(os.path.exists(path.parent / output) for output in record.outputs.values())
    ]
    save_text(replace(report, records=[*kept, *report.records]), path)


def save_reports(
    options: Options, report: Report, paths: Sequence[Path], found: Found, folder: Path
) -> None:
    """`folder` is what the records' outputs are relative to."""
    sources = {source.label: source.path for source in found.sources}

    def locate(record: Record) -> Files:
        layers = {layer: folder / name for layer, name in record.outputs.items() if layer != PANEL}
        return Files(sources[record.input], layers)

    with budget(threads_from(options)):
        for path in paths:
            save_report(report, path, locate, _texture_of)


def _texture_of(record: Record, restored: Array) -> Array:
    from texfilt.pipeline.brief import Brief
    from texfilt.pipeline.restore import Restoration
    from texfilt.pipeline.survey import survey

    kept = {k: v for k, v in record.parameters.items() if k in ("learned", "texture_scale")}
    found, settings = survey(restored, Brief(0)), Settings().with_values(kept)
    return Restoration(restored, found, settings, ["texture"]).arrays()["texture"]
