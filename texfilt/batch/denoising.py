"""Denoise one file. This runs in a thread, or on a cluster's worker."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from texfilt.arrays import Array
from texfilt.batch.jobs import Job, Outcome, Recipe, attempt
from texfilt.batch.maps import with_maps_loaded
from texfilt.batch.memory import MemoryGate, needs
from texfilt.batch.panel import NEEDS, Panel
from texfilt.batch.scoring import open_reference, record_findings
from texfilt.batch.stacks import relation_of, stacks_of
from texfilt.batch.staging import Samples, stage_layers
from texfilt.batch.state import fingerprint
from texfilt.files.atomic import part_path, writing
from texfilt.files.encoding import Encoding
from texfilt.files.formats import open_picture
from texfilt.files.picture import Picture
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.findings import Findings
from texfilt.pipeline.layers import GAINED, NOISE_MAP, PANEL, layers_of
from texfilt.pipeline.stack import Piece, Request, restore_stack
from texfilt.reports.metrics import score
from texfilt.reports.record import COUNTS, METRICS
from texfilt.reports.values import Values

Progress = Callable[[Job, float], None]  # is told the share of a file that is done
_NOTABLE_LOSS = 0.01  # of an image's sum, to rounding


def denoise_file(
    recipe: Recipe, gate: MemoryGate | None, job: Job, progress: Progress = lambda *_: None
) -> Outcome:
    outcome = attempt(functools.partial(_denoise, recipe, gate, progress), job)
    outcome.record.method = recipe.settings.method_name
    outcome.record.parameters = recipe.settings.as_values()
    return outcome


def _denoise(recipe: Recipe, gate: MemoryGate | None, progress: Progress, outcome: Outcome) -> None:
    job, record = outcome.job, outcome.record
    job.staging.mkdir(parents=True, exist_ok=True)
    limits = replace(recipe.storing.limits, scratch=job.staging)
    record.weights = recipe.settings.weights(
        bool(job.outputs.keys() & {"cartoon", "texture", PANEL})
    )
    with contextlib.ExitStack() as stack:
        picture = stack.enter_context(open_picture(job.source.path, limits))
        reference = job.reference and stack.enter_context(
            open_reference(picture, job.reference, limits)
        )
        # Before the pixels are read, so that a file which changes meanwhile is done again.
        read: dict[str, Path | None] = {"input": job.source.path, "reference": job.reference}
        outcome.fingerprints = {role: fingerprint(path) for role, path in read.items() if path}
        relation = relation_of(picture, recipe.settings, record.notes)
        record.stack = relation if len(picture.pages) > 1 else None
        if gate:
            stack.enter_context(gate.admit(*needs(picture, job, recipe, relation)))
        names = list(dict.fromkeys([*job.outputs, *["restored"] * bool(reference)]))
        panel = Panel(picture) if PANEL in names else None
        names = [name for name in names if name != PANEL]
        producer = _Producer(
            picture, recipe, names, relation, functools.partial(progress, job), panel
        )
        layers = {name: layers_of(recipe.settings.method)[name].kind == "image" for name in names}
        encodings = stage_layers(picture, outcome, layers, recipe.storing, producer)
        record_findings(record, producer.findings)
        record.method_seconds = round(producer.seconds, 4)
        record.notes += producer.rounding.notes()
        if producer.clipping.counts:
            record.layer_gain, record.clipped = (
                recipe.storing.layer_gain,
                producer.clipping.shares(),
            )
        if reference:
            with open_picture(outcome.parts["restored"], limits) as written:
                vars(record).update(_scores(picture, written, reference, encodings, recipe))
            if "restored" not in job.outputs:
                outcome.parts.pop("restored").unlink()
        if panel:
            with writing(part := part_path(job.staging, job.outputs[PANEL])) as file:
                panel.write(file, record)
            outcome.parts[PANEL] = part


class _Rounding:
    """How much of the restored image's sum is lost by rounding it to integers."""

    def __init__(self) -> None:
        self._exact = self._lost = 0.0

    def add(self, values: Array, encoding: Encoding, source: Array) -> None:
        if values.dtype.kind == "f" and encoding.page.bounds and encoding.dither is None:
            is_valid = ~encoding.source.is_no_data(source[..., : values.shape[2]])
            scaled = values * encoding.gain
            self._exact += float(np.abs(scaled).sum(where=is_valid, dtype=np.float64))
            self._lost += float((scaled - np.rint(scaled)).sum(where=is_valid, dtype=np.float64))

    def notes(self) -> list[str]:
        if abs(self._lost) <= _NOTABLE_LOSS * self._exact:
            return []
        change = f"{'loses' if self._lost > 0 else 'adds'} {abs(self._lost) / self._exact:.0%}"
        return [f"rounding to integers {change} of the signal; --depth float or --dither keeps it"]


class _Clipping:
    """How much of a signed layer an integer file cannot hold."""

    def __init__(self) -> None:
        self.counts: dict[str, Array] = {}

    def add(self, name: str, values: Array, encoding: Encoding) -> None:
        assert encoding.page.bounds
        low, high = ((end - encoding.page.mid_grey) / encoding.gain for end in encoding.page.bounds)
        slack = 0.5 / encoding.gain
        beyond = np.count_nonzero(values < low - slack) + np.count_nonzero(values > high + slack)
        self.counts[name] = self.counts.get(name, 0) + np.array([beyond, values.size])

    def shares(self) -> dict[str, float]:
        return {name: float(beyond / total) for name, (beyond, total) in self.counts.items()}


class _Producer:
    def __init__(
        self,
        picture: Picture,
        recipe: Recipe,
        layers: list[str],
        relation: str,
        progress: Callable[[float], None],
        panel: Panel | None,
    ) -> None:
        # A page is asked for once for its colours, and again for each of its tiles.
        self._picture = replace(picture, read=functools.lru_cache(1)(picture.read))
        self._layers, self._relation, self._progress = layers, relation, progress
        self._settings = with_maps_loaded(recipe.settings, recipe.storing.limits)
        self._tile, self._layer_gain, self._panel = recipe.tile, recipe.storing.layer_gain, panel
        self._wanted = list(dict.fromkeys([*layers, *NEEDS * bool(panel)]))
        self.findings: dict[int, Findings] = {}  # by page
        self.rounding, self.clipping = _Rounding(), _Clipping()
        self.seconds = 0.0

    def __call__(self, encodings: list[Encoding]) -> Iterator[Samples]:
        picture, settings = self._picture, self._settings
        done, total = 0, sum(page.height * page.width for page in picture.pages)
        for pages, stack in stacks_of(picture, self._relation, Brief.of(settings)):
            bounds = encodings[pages[0]].bounds
            request = Request(settings, self._wanted, bounds, self._tile, self._add_time)
            for piece in restore_stack(stack, request):
                index = pages[piece.page]
                source, self.findings[index] = picture.read(index)[piece.window], piece.findings
                if self._panel:
                    self._panel.add(index, piece, source)
                layers = {n: self._encode(n, piece, source, encodings[index]) for n in self._layers}
                yield Samples(index, piece.window, source, layers)
                done += source.shape[0] * source.shape[1]
                self._progress(done / total)

    def _add_time(self, seconds: float) -> None:
        self.seconds += seconds

    def _encode(self, name: str, piece: Piece, source: Array, encoding: Encoding) -> Array:
        layer, values = layers_of(self._settings.method)[name], piece.layers.pop(name)
        if name == NOISE_MAP:
            return encoding.level(values, source)
        if layer.kind == "quantity":
            unit = np.float64(piece.findings.noise.sigma or 1) ** layer.power
            return encoding.quantity(values, source, layer.top * float(unit))
        if name in GAINED and encoding.page.bounds:
            values = values if self._layer_gain == 1 else self._layer_gain * values
            self.clipping.add(name, values, encoding)
        samples = (encoding.image if layer.kind == "image" else encoding.detail)(values, source)
        if name == "restored":
            self.rounding.add(values, encoding, source)
        return samples


def _scores(
    picture: Picture,
    written: Picture,
    reference: Picture,
    encodings: list[Encoding],
    recipe: Recipe,
) -> dict[str, float]:
    """Of the input, and of the restored file as it was written."""
    clean = Values(reference)
    before, to_reference = score(Values(picture), clean, recipe.storing.peak)
    gains = [whole / each.gain for whole, each in zip(to_reference, encodings, strict=True)]
    after, _ = score(Values(written), clean, before["peak"], gains)
    for name in COUNTS:  # the result is not to blame for what the input lacked
        after[name] = max(after[name] - before[name], 0)
    return after | {f"input_{name}": before[name] for name in METRICS}
