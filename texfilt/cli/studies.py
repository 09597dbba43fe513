"""`compare` and `tune`."""

import contextlib
import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from texfilt.batch import plan
from texfilt.batch.jobs import Job, Outcome, Recipe
from texfilt.batch.locking import locked
from texfilt.batch.maps import check_maps
from texfilt.batch.references import with_references
from texfilt.batch.sources import STREAM, identity
from texfilt.batch.state import State
from texfilt.cli import options as shared
from texfilt.cli import outputs
from texfilt.cli.console import complain
from texfilt.cli.help import Command
from texfilt.cli.options import Finite, Options
from texfilt.errors import ImageError, UsageError
from texfilt.files.atomic import replacing
from texfilt.files.formats import format_named
from texfilt.methods import METHODS
from texfilt.pipeline.presets import EVERYDAY, as_yaml, built_in, load_preset
from texfilt.pipeline.settings import SIGMA
from texfilt.reports.record import Report
from texfilt.reports.saving import check_writable
from texfilt.reports.text import table
from texfilt.threads import budget

# hybrid's defaults are the preset "training-free".
_CANDIDATES = (*EVERYDAY, *(name for name in METHODS if name != "hybrid"))


@click.command(
    cls=Command,
    examples="""
        texfilt compare noisy/ -o ranked/                       # every method, with no clean images
        texfilt compare noisy/ -o ranked/ -m fast,tv,mine.yaml --reference clean/
    """,
)
@shared.inputs
@shared.output("A folder. It gets report.html, report.json, and a folder for each preset.")
@click.option(
    "-m",
    "--methods",
    "--method",
    "--preset",
    "names",
    metavar="NAME|FILE,...",
    multiple=True,
    shell_complete=shared.complete_preset,
    help="Methods and presets to compare. Default: the four of hybrid, and every other method.",
)
@shared.for_parameter(SIGMA)
@shared.reference()
@shared.storage
@shared.reports
@shared.seed
@shared.force
@shared.memory
@shared.preset_limit
@shared.running
def compare(**options: Any) -> None:
    """Run several methods and presets, and rank them by quality and time.

    Without --reference, quality is a risk estimate, and is marked as one.
    """
    from texfilt.studies import comparison

    folder, recipes = Path(options["output"]), _candidates(options)
    if plan.names_an_image(options["output"]):
        raise UsageError(f"compare writes a folder, not {options['output']}")
    plan.check_folder(folder)
    skip = [folder, *(folder / name for name in recipes)]
    with shared.sources_from(options, skip) as found, contextlib.ExitStack() as stack:
        states = {name: State(folder / name) for name in recipes}
        paired = with_references(list(map(Job, found.sources)), options["reference"], skip)
        jobs = {}
        for name, recipe in recipes.items():
            planned = plan.layer_jobs(found, folder / name, recipe, states[name])
            jobs[name] = [
                replace(job, source=pair.source, reference=pair.reference)
                for job, pair in zip(planned, paired, strict=True)
            ]
            plan.refuse_clashes(jobs[name])
            check_maps(recipe.settings, jobs[name], recipe.storing.limits)
        reports = outputs.report_paths(options, found, folder, ["report.json", "report.html"])
        shared.console_from(options).warn(shared.without_effect(options, next(iter(jobs.values()))))
        stack.enter_context(locked(folder))
        for state in states.values():
            stack.enter_context(state.held())
        passes = len(recipes) + (options["reference"] is None)
        with shared.runner_from(options, passes * len(found.sources)) as runner:
            report, doubts = comparison.compare(
                runner, recipes, jobs, states, options["force"], options["seed"]
            )
        outputs.save_reports(options, report, reports, found, folder)
    console = shared.console_from(options)
    console.warn(doubts)
    console.say(f"open {folder / 'report.html'} to see the pictures")
    console.conclude(report, _ranking_table)


def _candidates(options: Options) -> dict[str, Recipe]:
    """By the name of each one's folder."""
    listed = [name.strip() for names in options["names"] for name in names.split(",")]
    recipes: dict[str, Recipe] = {}
    for preset in dict.fromkeys(listed or _CANDIDATES):
        settings = load_preset(
            preset, {"sigma": options["sigma"]}, max_bytes=options["max_preset_bytes"]
        )
        name = preset if preset in built_in() else Path(preset).stem.lstrip(".") or "preset"
        if name in recipes:
            raise UsageError(f"two presets are called {name}; rename one")
        recipes[name] = Recipe(settings, storing=shared.storing_from(options))
    return recipes


def _ranking_table(report: Report) -> str:
    ranking = report.ranking or []
    return table(
        ["rank", "preset", *["failed"] * any(entry["failed"] for entry in ranking)], ranking
    )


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
