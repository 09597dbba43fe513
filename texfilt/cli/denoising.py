"""`denoise`, and a subcommand for each method."""

import contextlib
import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from texfilt.batch import plan
from texfilt.batch.cluster import connect
from texfilt.batch.jobs import Job, Recipe
from texfilt.batch.maps import check_maps
from texfilt.batch.references import with_references
from texfilt.batch.sources import STREAM
from texfilt.batch.state import State, recipe_key
from texfilt.cli import options as shared
from texfilt.cli import outputs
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
from texfilt.reports.text import printable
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
        shared.save(layers),
        shared.storage,
        shared.reference(),
        shared.reports,
        shared.force,
        click.option("--dry-run", is_flag=True, help="Say what would be done, and write nothing."),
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
    texfilt denoise photos/ -o out/ --strength 0.7         # keep some of the grain
    texfilt denoise cells.tif -o out/ --stack volume       # a stack, in three dimensions
    texfilt denoise photos/ -o out/ --report out/report.html   # and a page to look at them
    texfilt denoise photos/ -o out/ --method tv --power 1  # any method, with its own options
"""
_DEFAULT_METHOD = METHODS[METHOD.default]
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
    (*COMMON, *_DEFAULT_METHOD.parameters),
    "restored, texture, residual, cartoon, noise-map, panel, and the method's maps",
)
@shared.together(*(shared.for_parameter(each, hidden=True) for each in _OTHER_PARAMETERS.values()))
def denoise(**options: Any) -> None:
    """Denoise files and folders with a preset: fast, balanced (the default), best or your own."""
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
            jobs = plan.layer_jobs(found, folder, recipe, state)
        jobs = with_references(jobs, options["reference"], skip)
        plan.refuse_clashes(jobs, map(Path, recipe.settings.map_files().values()))
        check_maps(recipe.settings, jobs, recipe.storing.limits)
        reports = outputs.report_paths(options, found, folder, [] if is_single else ["report.json"])
        console = shared.console_from(options)
        console.warn(shared.without_effect(options, jobs))
        if options["dry_run"]:
            _describe(options, jobs, None if options["force"] else state, recipe_key(recipe))
            return
        cluster = (
            stack.enter_context(connect(options["scheduler"])) if options["scheduler"] else None
        )
        if state:
            stack.enter_context(state.held())
        with shared.runner_from(options, len(jobs), cluster) as runner:
            report = runner.denoise(recipe, jobs, state, options["force"])
        if state:  # the folder's own report comes first
            outputs.save_folder_report(report, reports.pop(0), found)
        outputs.save_reports(options, report, reports, found, folder)
        outputs.send_to_pipe(options, jobs, report)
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
    return Recipe(settings, layers, shared.storing_from(options), options["tile"])


def _describe(options: Options, jobs: Sequence[Job], state: State | None, key: str) -> None:
    rows = []
    for job in jobs:
        source, targets = job.source, {layer: str(path) for layer, path in job.outputs.items()}
        if source.problem:
            action, detail = "fail", source.problem
        elif state and state.finished(job, key):
            action, detail = "skip", "up to date"
        else:
            action, detail = "write", ", ".join(targets.values())
        rows.append(
            {"input": source.label, "name": source.name, "action": action, "outputs": targets}
        )
        if not (options["json"] or options["quiet"]):
            click.echo(printable(f"{source.label}: would {action}: {detail}"))
    if options["json"]:
        frame = {"schema": SCHEMA, "version": __version__, "dry_run": True, "files": rows}
        click.echo(json.dumps(frame))
