"""Options that several commands share, each declared once, and what they turn into."""

import contextlib
import logging
import math
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

from texfilt.batch.jobs import Job, Storing
from texfilt.batch.local import stop_on_signals
from texfilt.batch.naming import Naming
from texfilt.batch.run import Runner
from texfilt.batch.sources import STREAM, Found, find_sources, save_stream
from texfilt.cli.console import Console
from texfilt.errors import UsageError
from texfilt.files.codec import DEPTHS, QUALITY
from texfilt.files.formats import WRITTEN
from texfilt.files.limits import Limits
from texfilt.methods.parameter import Choice, Field, Parameter, Switch
from texfilt.pipeline.layers import DEFAULT_LAYERS
from texfilt.pipeline.presets import MAX_PRESET_BYTES, built_in
from texfilt.pipeline.settings import SPELLINGS
from texfilt.reports.record import Record
from texfilt.threads import available_cpus

Command = TypeVar("Command", bound=Callable[..., Any])
Options = dict[str, Any]

PATH = click.Path(path_type=Path, readable=False)
COUNT = click.IntRange(min=1)
_ALIASES = {
    "tif": "tiff",
    "jpg": "jpeg",
    "pgm": "pnm",
    "ppm": "pnm",
    "heif": "heic",
    "nii": "nifti",
    "dcm": "dicom",
    "dng": "raw",
}


class Finite(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if math.isfinite(number) else self.fail(f"{value} is not finite.", param, ctx)

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


class _Size(click.ParamType):
    name = "size"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        match = re.fullmatch(r"(\d+\.?\d*) ?([KMGT])(?:I?B)?", str(value).upper())
        if not match or not float(match[1]):
            self.fail(f"{value!r} is not a size such as 500M or 4G.", param, ctx)
        return int(float(match[1]) * 1024 ** ("KMGT".index(match[2]) + 1))


def start_debugging() -> None:
    logging.disable(logging.NOTSET)
    logging.basicConfig(level=logging.INFO, format="%(name)s: %(message)s")
    logging.getLogger("texfilt").setLevel(logging.DEBUG)
    warnings.resetwarnings()


def together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def save(layers: str) -> Callable[[Command], Command]:
    text = f"Of {layers}.  [default: {','.join(DEFAULT_LAYERS)}]"
    return together(click.option("--save", metavar="LAYER,...", help=text), layer_gain)


def layers_from(options: Options, default: Sequence[str] = DEFAULT_LAYERS) -> list[str]:
    if options["save"] is None:
        return list(default)
    return [name.strip() for name in options["save"].split(",")]


def complete_preset(_context: click.Context, _parameter: click.Parameter, start: str) -> list[Any]:
    names = [name for name in built_in() if name.startswith(start)]
    return names or [CompletionItem(start, type="file")]


def for_parameter(parameter: Parameter, hidden: bool = False) -> Callable[[Command], Command]:
    """Its value stays text until the settings parse it, as a preset's does."""
    others = [f"--{other}" for other, name in SPELLINGS.items() if name == parameter.name]
    names = [f"--{parameter.option}", *others]
    if isinstance(parameter, Field):
        return click.option(
            *names, type=click.Path(), metavar="FILE", help=parameter.full_help, hidden=hidden
        )
    choices = parameter.choices if isinstance(parameter, Choice) else ()
    details = [] if parameter.default is None else [f"default: {parameter.shown_default}"]
    if isinstance(parameter, Switch):
        choices = ("true", "false")
    details += [] if choices else [parameter.allowed]
    return click.option(
        *names,
        metavar=f"[{'|'.join(choices)}]" if choices else "VALUE",
        help=parameter.full_help + f"  [{'; '.join(details)}]" * bool(details),
        hidden=hidden,
        shell_complete=lambda _c, _p, start: [c for c in choices if c.startswith(start)],
    )


def limit(name: str, default: int, text: str) -> Callable[[Command], Command]:
    return click.option(name, type=COUNT, default=default, show_default=True, help=text)


inputs = together(
    click.argument(
        "inputs", metavar="INPUT...", nargs=-1, required=True, type=click.Path(readable=False)
    ),
    click.option(
        "--exclude",
        metavar="GLOB",
        multiple=True,
        help="Leave out the files and folders that match.",
    ),
)
seed = click.option(
    "--seed", type=click.IntRange(min=0), default=0, help="Seed of the random numbers."
)
force = click.option("--force", is_flag=True, help="Redo files that are up to date.")
quiet = click.option(
    "-q", "--quiet", is_flag=True, help="Print only what failed, was passed over or was lost."
)
debug = click.option(
    "--debug",
    is_flag=True,
    expose_value=False,
    callback=lambda _context, _option, is_on: start_debugging() if is_on else None,
    help="Show tracebacks, and other libraries' logs and warnings.",
)
preset_limit = limit("--max-preset-bytes", MAX_PRESET_BYTES, "Refuse a larger preset.")
peak = click.option(
    "--peak",
    type=Finite(min=0, min_open=True),
    help="The value of white, for PSNR and SSIM, and for turning floats into integers.",
)


def output(text: str) -> Callable[[Command], Command]:
    return click.option("-o", "--output", required=True, type=click.Path(readable=False), help=text)


def reference(required: bool = False) -> Callable[[Command], Command]:
    text = "The clean image, or a folder of them paired by relative path."
    return together(click.option("--reference", required=required, type=PATH, help=text), peak)


storage = together(
    click.option(
        "--format",
        type=click.Choice([*WRITTEN, *_ALIASES], case_sensitive=False),
        metavar="NAME",
        help=f"One of {', '.join(WRITTEN)}. Default: as the input.",
    ),
    click.option("--depth", type=click.Choice(list(DEPTHS)), help="Default: as the input."),
    click.option(
        "--quality",
        type=click.IntRange(1, 100),
        default=QUALITY,
        show_default=True,
        help="Of JPEG, AVIF and HEIC output.",
    ),
    click.option("--dither", is_flag=True, help="Round to integers so that local means are kept."),
)
naming = together(
    click.option("--suffix", default="", metavar="TEXT", help="Add this to each result's stem."),
    click.option("--keep-extension", is_flag=True, help="x.jpg becomes x.jpg.tif, and not x.tif."),
    click.option(
        "--keep-dates", is_flag=True, help="Give each result its input's modification time."
    ),
)
layer_gain = click.option(
    "--layer-gain",
    type=Finite(min=0, min_open=True),
    metavar="K",
    help="Multiply texture and residual in integer files, so that faint ones show.",
)
reports = together(
    click.option(
        "--report",
        type=PATH,
        multiple=True,
        help="A further report: .json, .csv, .html, .md or .tex.",
    ),
    click.option("--json", is_flag=True, help="Print the report as JSON."),
)
running = together(
    click.option("-j", "--jobs", type=COUNT, help="Threads. Default: the CPUs that may be used."),
    limit("--max-pixels", Limits.pixels, "Refuse a page with more pixels."),
    limit("--max-pages", Limits.pages, "Refuse a file with more pages."),
    quiet,
    click.option("-v", "--verbose", is_flag=True, help="Tell of each file as it ends."),
    debug,
)
memory = click.option(
    "--memory",
    type=_Size(),
    help="Budget for the files in flight, such as 4G. Default: half of all.",
)


def console_from(options: Options) -> Console:
    return Console(options["quiet"], options.get("verbose", False), options.get("json", False))


def storing_from(options: Options) -> Storing:
    name = options.get("format")
    return Storing(
        _ALIASES.get(name or "", name),
        options.get("depth"),
        options.get("quality", QUALITY),
        options.get("peak"),
        Limits(options["max_pixels"], options["max_pages"]),
        options.get("dither", False),
        options.get("layer_gain") or 1,
        Naming(options.get("suffix", ""), options.get("keep_extension", False)),
        options.get("keep_dates", False),
    )


@contextlib.contextmanager
def sources_from(options: Options, skip: Collection[Path] = ()) -> Iterator[Found]:
    """Standard input lasts as a file for as long as this is open."""
    names: Sequence[str] = options["inputs"]
    with contextlib.ExitStack() as stack:
        piped = None
        if STREAM in names:
            if sys.stdin is None:
                raise UsageError("- reads an image from standard input, but that is closed")
            if sys.stdin.isatty():
                raise UsageError("- reads an image from standard input, but that is a terminal")
            piped = save_stream(sys.stdin.buffer, scratch_folder(stack))
        references = [options["reference"]] if options.get("reference") else []
        found = find_sources(names, [*skip, *references], piped, options["exclude"])
        console_from(options).alert(found.warnings())
        yield found


def scratch_folder(stack: contextlib.ExitStack) -> Path:
    folder = tempfile.TemporaryDirectory(prefix="texfilt-", ignore_cleanup_errors=True)
    return Path(stack.enter_context(folder))


@contextlib.contextmanager
def runner_from(options: Options, count: int, cluster: Any = None) -> Iterator[Runner]:
    """For `count` records, which it shows as they come."""
    console = console_from(options)
    with stop_on_signals() as stop, console.progress(count) as progress:

        def on_record(record: Record, reason: str) -> None:
            console.tell_of(record, reason)
            progress.finish(record.input, record.status == "skipped")

        def on_progress(job: Job, share: float) -> None:
            progress.advance(job.source.label, share)

        threads, memory, min_age = (
            threads_from(options),
            options.get("memory"),
            options.get("min_age", 0),
        )
        yield Runner(threads, memory, cluster, stop, on_record, on_progress, min_age)


def threads_from(options: Options) -> int:
    return int(options["jobs"] or available_cpus())
