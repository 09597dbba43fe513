"""`compare` and `sweep`: several settings on the same files."""

import contextlib
import itertools
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from texfilt.batch import plan
from texfilt.batch.jobs import Job, Recipe
from texfilt.batch.locking import locked
from texfilt.batch.maps import check_maps
from texfilt.batch.references import with_references
from texfilt.batch.state import State
from texfilt.cli import denoising, effects, outputs
from texfilt.cli import options as shared
from texfilt.cli.help import Command
from texfilt.cli.options import Options
from texfilt.errors import UsageError
from texfilt.methods import METHODS
from texfilt.pipeline.layers import choose_layers, layers_of
from texfilt.pipeline.presets import EVERYDAY, built_in, load_preset
from texfilt.pipeline.settings import SIGMA, Settings, find_parameter
from texfilt.studies.candidate import Candidate

# hybrid's defaults are the preset "training-free".
_CANDIDATES = (*EVERYDAY, *(name for name in METHODS if name != "hybrid"))
_MOST_RUNS = 1000
_common = shared.together(
    shared.for_parameter(SIGMA),
    shared.save("restored, texture, residual, cartoon, noise-map, panel, and the methods' maps"),
    shared.reference(),
    shared.storage,
    shared.naming,
    shared.reports,
    shared.seed,
    shared.force,
    shared.memory,
    shared.preset_limit,
    shared.running,
)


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
@_common
def compare(**options: Any) -> None:
    """Run several methods and presets, and rank them by quality and time.

    Without --reference, quality is a risk estimate, and is marked as one.
    """
    listed = [name.strip() for names in options["names"] for name in names.split(",")]
    presets: dict[str, Settings] = {}
    for preset in dict.fromkeys(listed or _CANDIDATES):
        name = preset if preset in built_in() else Path(preset).stem.lstrip(".") or "preset"
        if name in presets:
            raise UsageError(f"two presets are called {name}; rename one")
        overrides = {"sigma": options["sigma"]}
        presets[name] = load_preset(preset, overrides, max_bytes=options["max_preset_bytes"])
    candidates = [Candidate(name, recipe) for name, recipe in _recipes(options, presets).items()]
    _run(options, candidates, ["report.json", "report.html"])


@click.command(
    cls=Command,
    examples="""
        texfilt sweep tv noisy.png --vary fidelity=1,2,4 -o curve/ --reference clean.png
        texfilt sweep wavelets noisy/ --vary wavelet=haar,sym4 --vary threshold=2,3 -o grid/
    """,
)
@click.argument("start", metavar="METHOD|PRESET", shell_complete=shared.complete_preset)
@shared.inputs
@shared.output("A folder. It gets report.html, report.csv, report.json, and a folder for each row.")
@click.option(
    "--vary",
    metavar="NAME=A,B,C",
    multiple=True,
    required=True,
    help="An option and its values. If it is repeated, every combination is run.",
)
@shared.limit("--max-runs", _MOST_RUNS, "Refuse more combinations, times the files.")
@_common
@shared.together(
    *(
        shared.for_parameter(each, hidden=True)
        for each in denoising.EVERY_PARAMETER
        if each is not SIGMA
    )
)
def sweep(**options: Any) -> None:
    """Run one method with several values, and draw its curve.

    The method's other options may be given too. Without --reference, quality is a risk estimate.
    """
    fixed = denoising.typed_values(options)
    start = load_preset(options["start"], fixed, max_bytes=options["max_preset_bytes"])
    varied = _varied(start, options["vary"])
    _check_runs(options, math.prod(map(len, varied.values())))
    recipe, candidates = _recipes(options, {"": start})[""], dict[str, Candidate]()
    for texts in itertools.product(*varied.values()):
        values: dict[str, Any] = dict(zip(varied, texts, strict=True))
        name = re.sub(r"[^\w.=,+-]", "_", ",".join(map("=".join, values.items())))
        while name.casefold() in candidates:
            name += "_"
        try:
            settings = start.with_values(values)
        except UsageError as error:
            candidates[name.casefold()] = Candidate(name, recipe, values, str(error))
        else:
            values = {key: settings[key.replace("-", "_")] for key in values}
            candidates[name.casefold()] = Candidate(
                name, replace(recipe, settings=settings), values
            )
    chosen = list(candidates.values())
    if all(each.problem for each in chosen):
        raise UsageError(str(chosen[0].problem))
    names = [name.replace("-", "_") for name in varied]
    useless = [set(each.recipe.settings.without_effect(names)) for each in chosen]
    shared.console_from(options).warn(sorted(set.intersection(*useless)))
    _run(options, chosen, ["report.json", "report.csv", "report.html"])


def _varied(start: Settings, texts: list[str]) -> dict[str, list[str]]:
    varied: dict[str, list[str]] = {}
    for text in texts:
        key, _, listed = text.partition("=")
        name = find_parameter(start.method, key.strip().lstrip("-")).option
        values = list(dict.fromkeys(each.strip() for each in listed.split(",")))
        if not all(values):
            raise UsageError(f"--vary takes a name and values, as in {name}=1,2,4, not {text!r}")
        if varied.setdefault(name, values) is not values:
            raise UsageError(f"--vary names {name} twice")
    return varied


def _check_runs(options: Options, runs: int) -> None:
    if runs > options.get("max_runs", runs):
        limit = options["max_runs"]
        raise UsageError(f"that is {runs:,} runs, over {limit:,}; --max-runs raises the limit")


def _recipes(options: Options, presets: dict[str, Settings]) -> dict[str, Recipe]:
    """A map is saved for the methods that have it. The first layer is always `restored`."""
    names, recipes = ["restored", *shared.layers_from(options)], {}

    def has(settings: Settings, name: str) -> bool:
        return any(name in (each, each.rpartition("-")[0]) for each in layers_of(settings.method))

    unknown = [name for name in names if not any(has(each, name) for each in presets.values())]
    for key, settings in presets.items():
        own = [name for name in names if has(settings, name) or name in unknown]
        layers = choose_layers(settings.method, own)
        recipes[key] = Recipe(
            settings, layers, shared.storing_from(options), preset_name=key or options["start"]
        )
    return recipes


def _run(options: Options, candidates: list[Candidate], own_reports: list[str]) -> None:
    from texfilt.studies import comparison

    folder = Path(options["output"])
    if plan.names_an_image(options["output"]):
        raise UsageError(f"this command writes a folder, not {options['output']}")
    plan.check_folder(folder)
    skip = [folder, *(folder / each.name for each in candidates)]
    with shared.sources_from(options, skip) as found, contextlib.ExitStack() as stack:
        _check_runs(options, len(candidates) * len(found.sources))
        paired = with_references(list(map(Job, found.sources)), options["reference"], skip)
        states, jobs = {each.name: State(folder / each.name) for each in candidates}, {}
        for name, recipe, _, problem in candidates:
            planned = plan.layer_jobs(found, folder / name, recipe, states[name])
            jobs[name] = [
                replace(job, source=pair.source, reference=pair.reference).doomed(problem)
                for job, pair in zip(planned, paired, strict=True)
            ]
            plan.refuse_clashes(jobs[name])
            check_maps(recipe.settings, jobs[name], recipe.storing.limits)
        reports = outputs.report_paths(options, found, folder, own_reports)
        shared.console_from(options).warn(
            effects.before_the_run(options, next(iter(jobs.values())))
        )
        stack.enter_context(locked(folder))
        passes = len(candidates) + (options["reference"] is None)
        with shared.runner_from(options, passes * len(found.sources)) as runner:
            report, doubts = comparison.compare(
                runner, candidates, jobs, states, options["force"], options["seed"]
            )
        outputs.save_reports(options, report, reports, found, folder)
    console = shared.console_from(options)
    console.warn(doubts)
    console.say(f"open {folder / 'report.html'} to see the pictures")
    console.conclude(report)
