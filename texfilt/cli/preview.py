"""`preview`."""

import io
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from texfilt.batch.jobs import Job, Outcome
from texfilt.batch.sources import STREAM, identity
from texfilt.cli import knowledge
from texfilt.cli import options as shared
from texfilt.cli.denoising import DEFAULTS
from texfilt.cli.help import Command
from texfilt.cli.options import Options
from texfilt.errors import UsageError
from texfilt.files.atomic import replacing
from texfilt.pipeline.presets import DEFAULT_PRESET, load_preset
from texfilt.pipeline.settings import ORDERS, SIGMA, Settings
from texfilt.reports.saving import check_writable

_STRENGTHS = ("0.7", "1", "1.4")
_MOST_COLUMNS = 24


@click.command(
    cls=Command,
    examples="""
        texfilt preview photo.jpg -o sheet.png                  # three strengths
        texfilt preview photo.jpg -o sheet.png --preset fast,balanced,best
    """,
)
@click.argument("inputs", metavar="IMAGE", callback=lambda _context, _argument, name: [name])
@shared.output("The PNG to write, or - for a pipe.")
@click.option(
    "--preset",
    "--presets",
    "presets",
    metavar="NAME|FILE,...",
    multiple=True,
    shell_complete=shared.complete_preset,
    help=f"Presets or methods, side by side.  [default: {DEFAULT_PRESET}]",
)
@click.option(
    "--strength",
    "--strengths",
    "strengths",
    metavar="A,B,...",
    multiple=True,
    help=f"Strengths, side by side.  [default, for one preset: {','.join(_STRENGTHS)}]",
)
@click.option(
    "--size", type=click.IntRange(16, 2048), default=192, show_default=True, help="A crop's side."
)
@shared.together(
    *(shared.for_parameter(replace(each, default=DEFAULTS[each.name])) for each in (SIGMA, *ORDERS))
)
@knowledge.noise
@shared.preset_limit
@shared.running
def preview(**options: Any) -> None:
    """Try strengths or presets on a few telling crops, before a long run.

    The noise is estimated from the whole image, and every crop is shown pixel for pixel.
    """
    from texfilt.batch.scoring import record_findings
    from texfilt.studies.preview import write_preview

    candidates, noise, target = (
        _candidates(options),
        knowledge.noise_from(options),
        Path(options["output"]),
    )
    if options["output"] != STREAM and target.suffix.lower() != ".png":
        raise UsageError(f"{target}: a preview is a PNG, so its name ends in .png")
    if options["output"] == STREAM and (sys.stdout is None or sys.stdout.isatty()):
        raise UsageError(
            "-o - writes an image to standard output, but that is closed or a terminal"
        )
    check_writable(target)

    def draw(outcome: Outcome) -> None:
        source, sheet, limits = (
            outcome.job.source,
            io.BytesIO(),
            shared.storing_from(options).limits,
        )
        findings = write_preview(
            sheet, source.path, source.name, candidates, noise, options["size"], limits
        )
        record_findings(outcome.record, {0: findings})
        if options["output"] == STREAM:
            sys.stdout.buffer.write(sheet.getvalue())
            return
        with replacing(target) as file:
            file.write(sheet.getvalue())

    with shared.sources_from(options | {"exclude": ()}) as found:
        if found.folders or not found.sources:
            raise UsageError(f"{options['inputs'][0]}: preview takes one image, not a folder")
        if identity(target) == identity(found.sources[0].path):
            raise UsageError(f"the output {target} would overwrite the input")
        with shared.runner_from(options, 1) as runner:
            report = runner.each(draw, [Job(found.sources[0])])
    shared.console_from(options).conclude(report, None)


def _candidates(options: Options) -> dict[str, Settings]:
    """By their labels."""

    def listed(name: str) -> list[str]:
        return [each.strip() for text in options[name] for each in text.split(",")]

    presets = listed("presets") or [DEFAULT_PRESET]
    strengths: list[str | None] = [*(listed("strengths") or _STRENGTHS * (len(presets) == 1))] or [
        None
    ]
    if len(presets) * len(strengths) > _MOST_COLUMNS:
        raise UsageError(f"a sheet holds at most {_MOST_COLUMNS} settings; use sweep for more")
    fixed = {each.name: options[each.name] for each in (SIGMA, *ORDERS)}
    return {
        Path(preset).stem + f", strength {strength}" * bool(strength): load_preset(
            preset, fixed | {"strength": strength}, max_bytes=options["max_preset_bytes"]
        )
        for preset in presets
        for strength in strengths
    }
