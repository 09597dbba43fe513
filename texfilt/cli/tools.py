"""The small commands: presets, add-noise, metrics, estimate, check and completion."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from click.shell_completion import get_completion_class

from texfilt.batch import noising, plan
from texfilt.batch.jobs import Job, Outcome
from texfilt.batch.references import with_references
from texfilt.batch.sources import identity
from texfilt.cli import effects, outputs
from texfilt.cli import options as shared
from texfilt.cli.console import Console
from texfilt.cli.help import Command
from texfilt.cli.options import Finite, Options
from texfilt.errors import UsageError
from texfilt.files.atomic import replacing
from texfilt.pipeline.presets import as_yaml, built_in, load_preset, summary
from texfilt.pipeline.settings import ORDERS, Settings
from texfilt.reports import gate
from texfilt.reports.record import METRICS, Report, read_report
from texfilt.reports.saving import check_writable
from texfilt.reports.tables import Table, plain_table
from texfilt.reports.text import printable

_BLIND = Settings().with_values({"repair": "auto"})  # as the default preset looks at a picture


@click.command(
    cls=Command,
    examples="""
        texfilt presets                        # list them
        texfilt presets best > mine.yaml       # start your own from one
    """,
)
@click.argument("name", required=False, shell_complete=shared.complete_preset)
@shared.preset_limit
def presets(name: str | None, max_preset_bytes: int) -> None:
    """List the presets, or print one as YAML to start from."""
    if name is None:
        rows = [{"preset": key, "what it is": summary(path)} for key, path in built_in().items()]
        click.echo(Table.of(["preset", "what it is"], rows).plain())
    else:
        settings = load_preset(name, {}, max_bytes=max_preset_bytes)
        heading = summary(built_in()[name]) if name in built_in() else printable(name)
        click.echo(as_yaml(settings, heading).rstrip())


@click.command(
    "add-noise",
    cls=Command,
    examples="""
        texfilt add-noise clean/ -o noisy/ --sigma 25
        texfilt add-noise clean.png -o noisy.tif --sigma 25 --depth float --seed 1
    """,
)
@shared.inputs
@shared.output(
    "A folder, which mirrors the inputs. With one input it may be an image's name, or -."
)
@click.option("--sigma", type=Finite(min=0), help="In the file's own pixel values.")
@click.option(
    "--snr",
    type=Finite(min=-300, max=300),
    metavar="DB",
    help="In place of --sigma: the picture's variance over the noise's, in decibels.",
)
@shared.seed
@shared.storage
@shared.naming
@shared.peak
@shared.running
def add_noise(**options: Any) -> None:
    """Add white Gaussian noise, to make test inputs.

    An integer file clips the noise at black and white; --depth float does not.
    """
    if (options["sigma"] is None) == (options["snr"] is None):
        raise UsageError("give either --sigma or --snr")
    level = noising.Level(options["sigma"], options["snr"])
    storing, folder = shared.storing_from(options), Path(options["output"])
    with shared.sources_from(options, [folder]) as found, contextlib.ExitStack() as stack:
        if plan.names_an_image(options["output"]):
            jobs = [outputs.single_job(options, found, noising.LAYER, stack)]
        else:
            plan.check_folder(folder)
            jobs = plan.folder_jobs(found, {noising.LAYER: folder}, None, storing)
        plan.refuse_clashes(jobs)
        shared.console_from(options).warn(effects.before_the_run(options, jobs))
        seeds = noising.seeds_for(jobs, options["seed"])
        with shared.runner_from(options, len(jobs)) as runner:
            report = runner.each(functools.partial(noising.add_noise, level, seeds, storing), jobs)
        outputs.send_to_pipe(options, jobs, report)
    shared.console_from(options).conclude(report, None)


@click.command(
    cls=Command,
    examples="""
        texfilt metrics results/ --reference clean/
        texfilt metrics results/ --reference clean/ --report scores.csv
    """,
)
@shared.inputs
@shared.reference(required=True)
@shared.reports
@shared.running
def metrics(**options: Any) -> None:
    """Score any tool's results against clean images."""
    from texfilt.batch.scoring import score_file

    _inspect(options, functools.partial(score_file, shared.storing_from(options)), plain_table)


@click.command(
    cls=Command,
    examples="""
        texfilt estimate photos/               # in words
        texfilt estimate photo.jpg --json      # the whole model
    """,
)
@shared.inputs
@shared.together(
    *(shared.for_parameter(replace(each, default=_BLIND[each.name])) for each in ORDERS)
)
@shared.reports
@shared.running
def estimate(**options: Any) -> None:
    """Print each image's noise."""
    from texfilt.batch.scoring import estimate_file
    from texfilt.pipeline.brief import Brief

    brief = Brief.of(_BLIND.with_values({each.name: options[each.name] for each in ORDERS}))

    def in_words(report: Report) -> str:
        described = [
            (
                each.name,
                "; ".join(part["description"] for part in (each.noise, each.repair) if part),
            )
            for each in report.records
            if each.noise
        ]
        return "\n".join(printable(f"{name}: {words}") for name, words in described)

    _inspect(
        options,
        functools.partial(estimate_file, brief, shared.storing_from(options).limits),
        in_words,
    )


def _inspect(
    options: Options, work: Callable[[Outcome], None], render: Callable[[Report], str]
) -> None:
    with shared.sources_from(options) as found:
        jobs = with_references([Job(source) for source in found.sources], options.get("reference"))
        reports = outputs.report_paths(options, found)
        with shared.runner_from(options, len(jobs)) as runner:
            report = runner.each(work, jobs)
        outputs.save_reports(options, report, reports, found, Path())
    shared.console_from(options).conclude(report, render, with_notes=False)


def _tolerance(metric: str) -> Callable[[Any], Any]:
    unit = {"mae": "rise, as a share of the baseline's", "ssim": "fall"}.get(metric, "fall, in dB")
    return click.option(
        f"--{metric}-tolerance",
        type=Finite(min=0),
        default=gate.TOLERANCES[metric],
        show_default=True,
        help=f"How far a file's {metric.upper()} may {unit}.",
    )


@click.command(
    cls=Command,
    examples="""
        texfilt denoise noisy/ -o out/ --reference clean/
        texfilt check out/report.json --baseline baseline.json --junit quality.xml
        texfilt check scores.json --min-psnr 45
    """,
)
@click.argument("report", type=shared.PATH)
@click.option("--baseline", type=shared.PATH, help="The report to hold it to.")
@click.option("--min-psnr", type=Finite(), metavar="DB", help="A floor for every file.")
@shared.together(*map(_tolerance, METRICS))
@click.option("--junit", type=shared.PATH, help="Also write the verdicts as JUnit XML.")
@shared.quiet
@shared.debug
def check(
    report: Path,
    baseline: Path | None,
    min_psnr: float | None,
    junit: Path | None,
    quiet: bool,
    **limits: float,
) -> None:
    """Exit 1 where quality fell, or a file failed, went missing or lost its scores."""
    tolerances = {metric: limits[f"{metric}_tolerance"] for metric in METRICS}
    if baseline is None and min_psnr is None:
        raise UsageError("give --baseline, --min-psnr or both")
    if baseline and identity(report) and identity(report) == identity(baseline):
        Console(quiet).warn(["the report and the baseline are one file"])
    now, before = read_report(report), read_report(baseline) if baseline else None
    verdicts = gate.check(now, before, tolerances, min_psnr)
    if junit:
        check_writable(junit)
        if identity(junit) in [identity(each) for each in (report, baseline) if each]:
            raise UsageError(f"--junit {junit} would overwrite an input")
        with replacing(junit) as file:
            file.write(gate.as_junit(verdicts))
    worse = [verdict for verdict in verdicts if verdict.problems]
    for verdict in worse:
        click.echo(printable(f"{verdict.name}: {'; '.join(verdict.problems)}"))
    console = Console(quiet)
    for change in gate.changes(now, before) if before else ():
        console.say(f"note: {change}")
    console.say(f"{report} is of a run that began at {now.started or 'an unknown time'}")
    console.say(f"{len(worse)} of {len(verdicts)} files got worse")
    raise click.exceptions.Exit(int(bool(worse)))


@click.command(
    cls=Command,
    examples="""
        eval "$(texfilt completion bash)"      # in ~/.bashrc
        eval "$(texfilt completion zsh)"       # in ~/.zshrc
        texfilt completion fish > ~/.config/fish/completions/texfilt.fish
    """,
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print a shell's completion script, with which Tab completes commands, options and presets."""
    script = get_completion_class(shell)
    assert script
    click.echo(script(context.find_root().command, {}, "texfilt", "_TEXFILT_COMPLETE").source())
