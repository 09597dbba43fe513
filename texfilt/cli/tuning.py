"""`tune`."""

import functools
from pathlib import Path
from typing import Any

import click
import numpy as np

from texfilt.batch.jobs import Job, Outcome
from texfilt.batch.references import with_references
from texfilt.batch.sources import STREAM, identity
from texfilt.cli import options as shared
from texfilt.cli.console import complain
from texfilt.cli.help import Command
from texfilt.cli.options import Finite
from texfilt.errors import ImageError, UsageError
from texfilt.files.atomic import replacing
from texfilt.files.formats import format_named
from texfilt.methods import METHODS
from texfilt.pipeline.presets import as_yaml, load_preset
from texfilt.pipeline.settings import SIGMA
from texfilt.reports.saving import check_writable
from texfilt.threads import budget


@click.command(
    cls=Command,
    examples="""
        texfilt tune perona-malik noisy/ -o mine.yaml           # a method, with no clean images
        texfilt tune fast noisy/ -o mine.yaml --reference clean/   # starting from a preset
        texfilt denoise noisy/ -o out/ --preset mine.yaml       # and then use it
    """,
)
@click.argument("start", metavar="METHOD|PRESET", shell_complete=shared.complete_preset)
@shared.inputs
@shared.output("The preset to write, or - to print it.")
@shared.for_parameter(SIGMA)
@shared.reference()
@click.option(
    "--budget",
    type=Finite(min=0, min_open=True),
    default=60,
    show_default=True,
    help="The most seconds to search for.",
)
@shared.seed
@shared.running
def tune(**options: Any) -> None:
    """Find a method's best parameters for some images, and write them as a preset.

    With --reference it maximises PSNR. Without, it minimises a risk estimate (Monte Carlo SURE).
    """
    from texfilt.pipeline.brief import Brief
    from texfilt.studies import tuning
    from texfilt.studies.trial import Trial, warn_of

    console, target = shared.console_from(options), Path(options["output"])
    start = load_preset(options["start"], {})
    brief = Brief.of(start.with_values({"sigma": options["sigma"]}))
    rng = np.random.default_rng(options["seed"])
    trials: dict[str, Trial] = {}

    def load(outcome: Outcome) -> None:
        trial = Trial.load(outcome.job, brief, shared.storing_from(options))
        trials[outcome.job.source.label] = trial.middle(tuning.LARGEST_SIDE)

    with shared.sources_from(options) as found:
        if not found.sources:
            raise UsageError("there are no images to tune on")
        check_writable(target)
        if format_named(target) or identity(target) in {
            identity(each.path) for each in found.sources
        }:
            raise UsageError(f"{target} is an image's name; a preset's ends in .yaml")
        jobs = with_references([Job(source) for source in found.sources], options["reference"])
        jobs = [jobs[index] for index in sorted(rng.permutation(len(jobs))[: tuning.MOST_IMAGES])]
        with shared.runner_from(options, len(jobs)) as runner:
            loaded = runner.each(load, jobs)
    if loaded.interrupted:
        raise KeyboardInterrupt
    if options["reference"] is None:
        console.warn(warn_of({name: list(trial.doubts()) for name, trial in trials.items()}))
    images = [trial for _, trial in sorted(trials.items()) if trial.found.noise.sigma]
    try:
        with (
            budget(shared.threads_from(options)),
            console.progress(1) as progress,
        ):
            advance = functools.partial(progress.advance, "search")
            tuned = tuning.tune(start, images, options["budget"], rng, advance)
    except ImageError as error:
        complain(str(error))
        raise click.exceptions.Exit(1) from None

    basis = "against the reference" if options["reference"] else "by the risk estimate"
    origin = "the defaults" if options["start"] in METHODS else options["start"]
    finding = f"{tuned.gain:.2f} dB over {origin} {basis}, after {tuned.evaluations} trials"
    _write_preset(options["output"], as_yaml(tuned.settings, f"Tuned by texfilt: {finding}."))
    console.say(finding + ("; --budget ended the search" if tuned.ran_out_of_time else ""))
    raise click.exceptions.Exit(loaded.exit_status)


def _write_preset(output: str, text: str) -> None:
    if output == STREAM:
        click.echo(text.rstrip())
        return
    with replacing(Path(output)) as file:
        file.write(text.encode())
