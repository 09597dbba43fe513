"""Warnings of options that were typed, and that a run has no use for."""

from collections.abc import Iterator, Sequence

import click
from click.core import ParameterSource

from texfilt.batch.jobs import Job
from texfilt.batch.plan import names_an_image
from texfilt.cli.options import Options, storing_from
from texfilt.files.formats import FORMATS, extension_of
from texfilt.pipeline.layers import GAINED, PANEL
from texfilt.reports.record import Report


def _warnings(reasons: dict[str, object]) -> Iterator[str]:
    context = click.get_current_context()
    for name, reason in reasons.items():
        if reason and context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            yield f"--{name.replace('_', '-')} has no effect {reason}"


def before_the_run(options: Options, jobs: Sequence[Job]) -> Iterator[str]:
    storing, layers = storing_from(options), {layer for job in jobs for layer in job.outputs}
    kinds = {job.formats.get(layer) or job.source.kind for job in jobs for layer in job.outputs}
    is_single = bool(jobs) and names_an_image(options["output"])
    has_page = any(path.suffix.lower() == ".html" for path in options.get("report", ()))
    is_renamed = options.get("keep_extension") and any(
        extension_of(path) != extension_of(job.source.path)
        for job in jobs
        for path in job.outputs.values()
    )
    return _warnings(
        {
            "quality": not any(each is None or FORMATS[each].is_lossy for each in kinds)
            and "since no result is JPEG, AVIF or HEIC",
            "dither": storing.depth == "float" and "with --depth float",
            "layer_gain": (storing.depth == "float" and "with --depth float")
            or (not layers & GAINED and "without the layer texture or residual"),
            "texture_scale": not (has_page or layers & {"cartoon", "texture", PANEL})
            and "without the layer texture, cartoon or panel",
            "peak": not (options.get("reference") or storing.depth in ("8", "16"))
            and "without --reference, or --depth 8 or 16",
            "seed": options.get("reference") and "with --reference",
            "memory": options.get("scheduler") and "with --scheduler",
            "force": is_single and "when -o names one image, which is always written",
            **dict.fromkeys(("suffix", "prune"), is_single and "when -o names one image"),
            "keep_extension": (is_single or not is_renamed) and "since no result is renamed",
            "verbose": options["quiet"] and "with --quiet",
        }
    )


def after_the_run(report: Report) -> Iterator[str]:
    """What only the files could tell."""
    done = [record for record in report.records if record.noise]
    is_grey = all(len((each.noise or {})["channel_sigmas"]) == 1 for each in done)
    reasons: dict[str, object] = {
        "spacing": all(each.stack != "volume" for each in done) and "without --stack volume",
        "series": not any(each.series for each in done) and "since no two single pages are alike",
        "layer_gain": not any(each.clipped for each in done)
        and any(GAINED & each.outputs.keys() for each in done)
        and "in files of floats",
        **dict.fromkeys(("chroma_strength", "colour"), is_grey and "on grey pictures"),
    }
    return _warnings(reasons if done else {})
