"""`denoise`, and a subcommand for each method."""

import contextlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from texfilt.batch import leftovers, plan
from texfilt.batch.cluster import connect
from texfilt.batch.jobs import Job, Recipe
from texfilt.batch.leftovers import Leftover
from texfilt.batch.maps import check_maps
from texfilt.batch.references import with_references
from texfilt.batch.schedule import TOO_RECENT, schedule
from texfilt.batch.sources import STREAM, Found
from texfilt.batch.state import State, recipe_key
from texfilt.cli import effects, knowledge, outputs
from texfilt.cli import options as shared
from texfilt.cli.help import Command
from texfilt.cli.options import Options
from texfilt.errors import UsageError
from texfilt.methods import METHODS
from texfilt.methods.method import Method
from texfilt.methods.parameter import Parameter
from texfilt.pipeline.layers import DEFAULT_LAYERS, choose_layers, layers_of
from texfilt.pipeline.presets import DEFAULT_PRESET, load_preset
from texfilt.pipeline.settings import COMMON, METHOD, parameters_of
from texfilt.pipeline.tiles import DEFAULT_TILE
from texfilt.reports.record import SCHEMA
from texfilt.reports.tables import plain_table
from texfilt.reports.text import first_of, printable
from texfilt.version import __version__


def _options(parameters: Iterable[Parameter], layers: str) -> Callable[[Any], Any]:
    return shared.together(
        shared.inputs,
        shared.output("A folder. With one input it may be an image's name, or - for a pipe."),
        click.option(
            "--preset",
            metavar="NAME|FILE",
            shell_complete=shared.complete_preset,
            help="Such as fast, balanced, best or training-free; `texfilt presets` lists them all. "
            "Other options override it.",
        ),
        *map(shared.for_parameter, parameters),
        knowledge.noise,
        knowledge.stacks,
        shared.save(layers),
        shared.storage,
        shared.naming,
        shared.reference(),
        shared.reports,
        shared.force,
        click.option("--dry-run", is_flag=True, help="Say what would be done, and write nothing."),
        click.option(
            "--min-age",
            type=shared.Finite(min=0),
            default=0,
            metavar="SECONDS",
            help="Leave a file that changed more recently for the next run.",
        ),
        click.option(
            "--prune",
            is_flag=True,
            help="Remove the results of inputs that are gone, and layers that are no longer saved.",
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
        shared.memory,
        click.option(
            "--tile",
            type=click.IntRange(min=64),
            default=DEFAULT_TILE,
            show_default=True,
            help="Side of a large image's tiles.",
        ),
        shared.preset_limit,
        shared.running,
    )


_EXAMPLES = """
    texfilt denoise photos/ -o out/                        # a folder, with the noise estimated
    texfilt denoise scan.tif -o clean.tif --preset best    # one image, slowly and well
    texfilt denoise slices/ -o out/ --series --stack volume   # numbered files as one stack
    texfilt denoise cells.tif -o out/ --stack volume       # a stack, in three dimensions
    texfilt denoise photos/ -o out/ --report out/report.html   # and a page to look at them
    texfilt denoise photos/ -o out/ --method tv --power 1  # any method, with its own options
"""
DEFAULTS = load_preset(DEFAULT_PRESET, {})  # which the help shows, since that is what runs
_DEFAULT_METHOD = DEFAULTS.method
# By name, so that `denoise` takes every method's options. It shows the default method's alone.
_OTHER_PARAMETERS = {
    each.name: each
    for method in METHODS.values()
    for each in method.parameters
    if each.name not in parameters_of(_DEFAULT_METHOD)
}
EVERY_PARAMETER = (*parameters_of(_DEFAULT_METHOD).values(), *_OTHER_PARAMETERS.values())


def typed_values(options: Options) -> dict[str, Any]:
    return {p.name: options[p.name] for p in EVERY_PARAMETER if options.get(p.name) is not None}


@click.command(
    cls=Command, examples=_EXAMPLES, own=tuple(p.name for p in _DEFAULT_METHOD.parameters)
)
@click.option(
    "--method",
    metavar="NAME",
    shell_complete=lambda _c, _p, start: [name for name in METHODS if name.startswith(start)],
    help="Run this method, as `texfilt NAME` does; its --help lists its options.",
)
@_options(
    [replace(p, default=DEFAULTS[p.name]) for p in (*COMMON, *_DEFAULT_METHOD.parameters)],
    "restored, texture, residual, cartoon, noise-map, defects, panel, and the method's maps",
)
@shared.together(*(shared.for_parameter(each, hidden=True) for each in _OTHER_PARAMETERS.values()))
def denoise(**options: Any) -> None:
    """Denoise files and folders with a preset: fast, balanced (the default), best or your own.

    The defaults below are those of balanced.
    """
    method = None if options["method"] is None else METHOD.parse(options["method"])
    _run(options, method)


def method_command(method: Method) -> click.Command:
    parameters = (*COMMON, *method.parameters)
    examples = f"""
        texfilt {method.name} photos/ -o out/
        texfilt {method.name} noisy.png -o restored.png --sigma 20 --reference clean.png
        texfilt tune {method.name} photos/ -o tuned.yaml
    """
    own = tuple(each.name for each in method.parameters)

    @click.command(method.name, cls=Command, help=method.summary, examples=examples, own=own)
    @_options(parameters, ", ".join(layers_of(method)))
    def command(**options: Any) -> None:
        _run(options, method.name)

    return command


def _run(options: Options, method: str | None) -> None:
    is_single = plan.names_an_image(options["output"])
    recipe = _recipe(options, method, is_single)
    folder = Path() if is_single else Path(options["output"])
    skip = [] if is_single else [folder]
    with contextlib.ExitStack() as stack:
        found = stack.enter_context(shared.sources_from(options, skip))
        state = None
        if is_single:
            jobs = [outputs.single_job(options, found, recipe.layers[0], stack)]
        else:
            plan.check_folder(folder)
            state = State(folder)
            found = plan.without_own_outputs(found, folder, state)
            if options["prune"]:
                leftovers.check_prunable(found)
            jobs = plan.layer_jobs(found, folder, recipe, state)
        jobs = with_references(jobs, options["reference"], skip)
        plan.refuse_clashes(jobs, map(Path, recipe.settings.map_files().values()))
        check_maps(recipe.settings, jobs, recipe.storing.limits)
        reports = outputs.report_paths(options, found, folder, [] if is_single else ["report.json"])
        console = shared.console_from(options)
        console.warn(effects.before_the_run(options, jobs))
        if options["dry_run"]:
            _describe(options, found, jobs, recipe, state)
            return
        cluster = (
            stack.enter_context(connect(options["scheduler"])) if options["scheduler"] else None
        )
        if state:
            stack.enter_context(state.held())
        with shared.runner_from(options, len(jobs), cluster) as runner:
            report = runner.denoise(recipe, jobs, state, options["force"])
        if state and not report.interrupted:
            done = {each.name for each in report.records if each.outputs}
            _tidy(options, state, leftovers.find_leftovers(state, found, jobs, done))
        if state:  # the folder's own report comes first
            outputs.save_folder_report(report, reports.pop(0), found)
        outputs.save_reports(options, report, reports, found, folder)
        outputs.send_to_pipe(options, jobs, report)
    console.warn(effects.after_the_run(report))
    console.conclude(report, None if options["output"] == STREAM else plain_table)


def _recipe(options: Options, method: str | None, is_single: bool) -> Recipe:
    preset = (method or DEFAULT_PRESET) if options["preset"] is None else options["preset"]
    flags = typed_values(options)
    settings = load_preset(preset, flags, method, options["max_preset_bytes"])
    settings.weights()  # which refuses damaged ones before any work
    shared.console_from(options).warn(settings.without_effect(flags))
    names = shared.layers_from(options, DEFAULT_LAYERS[:1] if is_single else DEFAULT_LAYERS)
    layers = choose_layers(settings.method, names)
    if is_single and len(layers) > 1:
        raise UsageError(
            f"-o {options['output']} holds one image; give a folder to save several layers"
        )
    if options["scheduler"] and STREAM in (*options["inputs"], options["output"]):
        raise UsageError("a cluster's workers cannot reach a pipe; give files with --scheduler")
    known = options["series"], knowledge.noise_from(options), options["spacing"]
    return Recipe(settings, layers, shared.storing_from(options), options["tile"], preset, *known)


def _tidy(options: Options, state: State, found: Sequence[Leftover]) -> None:
    """Say what is left over, and remove it if that was asked for."""
    console, is_pruning = shared.console_from(options), options["prune"]
    if is_pruning and not options["dry_run"]:
        leftovers.prune(state, found)
    kinds = defaultdict(list)
    for path, input_is_gone, is_untouched in found:
        kinds[input_is_gone, is_untouched].append(str(path))
    for (input_is_gone, is_untouched), names in kinds.items():
        count = f"{len(names)} result{'s' * (len(names) > 1)}"
        what = (
            f"{count} {'whose input is gone' if input_is_gone else 'that this run no longer saves'}"
        )
        if not is_untouched:
            console.say(f"note: kept {what}, edited since texfilt wrote them: {first_of(names)}")
        elif not is_pruning:
            layers = sorted({Path(name).relative_to(state.folder).parts[0] for name in names})
            console.say(
                f"note: {what}, in {', '.join(layers)}: {first_of(names)}; --prune removes them"
            )
        elif not options["dry_run"]:
            console.say(f"removed {what}: {first_of(names)}")


def _describe(
    options: Options, found: Found, jobs: Sequence[Job], recipe: Recipe, state: State | None
) -> None:
    planned = schedule(
        jobs, recipe, state, recipe_key(recipe), options["force"], options["min_age"]
    )
    rows, lines = [], []
    for job in jobs:
        source, targets = job.source, {layer: str(path) for layer, path in job.outputs.items()}
        record, reason = planned.settled.get(source), planned.reasons.get(source, "")
        if source.problem:
            action, detail = "fail", source.problem
        elif record:
            action, detail = "skip", record.error or "up to date"
            detail = TOO_RECENT if TOO_RECENT in record.notes else detail
        else:
            action, detail = (
                "write",
                ", ".join(targets.values()) + f", since {reason}" * bool(reason),
            )
        row = {"input": source.label, "name": source.name, "action": action, "outputs": targets}
        rows.append(row | {"reason": reason if action == "write" else detail})
        lines.append(f"{source.label}: would {action}: {detail}")
    done = {row["name"] for row in rows if row["action"] != "fail" and row["reason"] != TOO_RECENT}
    left = leftovers.find_leftovers(state, found, jobs, set(map(str, done))) if state else []
    pruned = [str(each.path) for each in left if each.is_untouched and options["prune"]]
    if options["json"]:
        frame = {"schema": SCHEMA, "version": __version__, "dry_run": True, "files": rows}
        click.echo(json.dumps(frame | {"pruned": pruned}))
    elif not options["quiet"]:
        for line in (*lines, *(f"would remove {path}" for path in pruned)):
            click.echo(printable(line))
    if state:
        _tidy(options, state, left)
