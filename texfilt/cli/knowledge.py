"""Options by which a user tells a run what the files do not: --noise, --spacing and --series."""

import json
import math
from pathlib import Path
from typing import Any

import click

from texfilt.cli import options as shared
from texfilt.errors import UsageError, explain
from texfilt.methods.method import Voxel
from texfilt.noise.model import Noise


def _spacing(_context: click.Context, _option: click.Parameter, text: str | None) -> Voxel | None:
    if text is None:
        return None
    try:
        depth, rows, columns = map(float, text.split(","))
    except ValueError:
        depth = rows = columns = 0
    if not all(0 < each < math.inf for each in (depth, rows, columns)):
        raise click.BadParameter(
            f"it takes three positive numbers, such as 2,0.5,0.5, not {text!r}"
        )
    return depth, rows, columns


noise = click.option(
    "--noise",
    type=shared.PATH,
    metavar="FILE",
    help="Use the model in what `texfilt estimate --json` printed, for every input.",
)
stacks = shared.together(
    click.option(
        "--spacing",
        metavar="Z,Y,X",
        callback=_spacing,
        help="For a volume, the distances between slices, rows and columns. Default: the file's.",
    ),
    click.option("--series", is_flag=True, help="A folder's files of one size are one stack."),
)


def noise_from(options: shared.Options) -> Noise | None:
    path: Path | None = options["noise"]
    if path is None:
        return None
    if options["sigma"] is not None:
        raise UsageError("give --sigma or --noise, not both")
    try:
        data = path.read_bytes()
        return Noise.from_json(_described(json.loads(data)))
    except OSError as error:
        cause = explain(error)
    except (json.JSONDecodeError, UnicodeError, RecursionError):
        cause = "it is cut short, or is not JSON" if data.strip() else "it is empty"
    except ValueError as error:
        cause = str(error)
    except (LookupError, TypeError, AttributeError):
        cause = "it holds no model of noise"
    raise UsageError(f"--noise {path}: {cause}; `texfilt estimate IMAGE --json` writes one")


def _described(stored: Any) -> Any:
    if "files" not in stored:
        return stored.get("noise", stored)
    if len(rows := stored["files"]) > 1:
        names = ", ".join(str(row["name"]) for row in rows)
        raise ValueError(f"it holds {len(rows)} records, and must hold one: {names}")
    return rows[0]["noise"]
