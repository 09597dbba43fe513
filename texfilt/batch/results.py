"""Turn one file's restored tiles into its staged results and its record."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from texfilt.arrays import Array
from texfilt.batch.jobs import Outcome, Recipe
from texfilt.batch.panel import NEEDS, Panel
from texfilt.batch.scoring import record_findings
from texfilt.batch.staging import Samples, is_developed, stage_layers
from texfilt.errors import ImageError
from texfilt.files.atomic import part_path, remove, writing
from texfilt.files.encoding import Encoding
from texfilt.files.formats import open_picture
from texfilt.files.picture import Picture
from texfilt.pipeline.findings import Findings
from texfilt.pipeline.layers import GAINED, NOISE_MAP, PANEL, layers_of
from texfilt.pipeline.stack import Piece
from texfilt.reports.metrics import score
from texfilt.reports.record import COUNTS, METRICS
from texfilt.reports.values import Values

_NOTABLE_LOSS = 0.01  # of an image's sum, to rounding


class Made(NamedTuple):
    page: int
    piece: Piece
    source: Array  # the input's samples in the same place
    seconds: float


class Results:
    def __init__(
        self,
        outcome: Outcome,
        picture: Picture,
        reference: Picture | None,
        recipe: Recipe,
        key: str,
    ) -> None:
        self._outcome, self._picture, self._reference = outcome, picture, reference
        self._recipe, self._key, self._known = recipe, key, layers_of(recipe.settings.method)
        outputs = outcome.job.outputs
        if reference and is_developed(picture, outcome.job):
            raise ImageError(
                "a developed picture cannot be scored against a mosaic; leave out --format"
            )
        self._panel = Panel(picture) if PANEL in outputs else None
        names = dict.fromkeys([*outputs, *["restored"] * bool(reference)])
        self._layers = {name: self._known[name].kind == "image" for name in names if name != PANEL}
        self.wanted = list(dict.fromkeys([*self._layers, *NEEDS * bool(self._panel)]))
        self._findings: dict[int, Findings] = {}  # by page
        self._rounding, self._clipping, self._seconds = _Rounding(), _Clipping(), 0.0

    def stage(self, encodings: list[Encoding], made: Iterable[Made]) -> None:
        outcome, record, storing = self._outcome, self._outcome.record, self._recipe.storing
        samples = self._samples(encodings, made)
        stage_layers(self._picture, outcome, self._layers, storing, encodings, samples, self._key)
        record_findings(record, self._findings)
        record.weights = self._recipe.settings.weights(
            bool({"cartoon", "texture"} & {*self.wanted})
        )
        record.weights = [w for w in record.weights if not (self._recipe.noise and "estimate" in w)]
        record.method_seconds, record.dtype = (
            round(self._seconds, 4),
            self._picture.pages[0].dtype.name,
        )
        record.notes += self._rounding.notes()
        if self._clipping.counts:
            record.layer_gain, record.clipped = storing.layer_gain, self._clipping.shares()
        if self._reference:
            vars(record).update(self._scores(Values(self._reference), encodings))
            if "restored" not in outcome.job.outputs:
                remove(outcome.parts.pop("restored"))
        if self._panel:
            record.method = self._recipe.settings.method_name
            with writing(
                part := part_path(outcome.job.staging, outcome.job.outputs[PANEL])
            ) as file:
                self._panel.write(file, record)
            outcome.parts[PANEL] = part

    def _samples(self, encodings: list[Encoding], made: Iterable[Made]) -> Iterator[Samples]:
        for index, piece, source, seconds in made:
            self._findings[index] = piece.findings
            self._seconds += seconds
            if self._panel:
                self._panel.add(index, piece, source)
            layers = {n: self._encode(n, piece, source, encodings[index]) for n in self._layers}
            yield Samples(index, piece.window, source, layers)

    def _encode(self, name: str, piece: Piece, source: Array, encoding: Encoding) -> Array:
        layer, values = self._known[name], piece.layers.pop(name)
        if name == NOISE_MAP:
            return encoding.level(values, source)
        if layer.kind == "quantity":
            unit = np.float64(piece.findings.noise.sigma or 1) ** layer.power
            return encoding.quantity(values, source, layer.top * float(unit))
        if name in GAINED and encoding.page.bounds:
            layer_gain = self._recipe.storing.layer_gain
            values = values if layer_gain == 1 else layer_gain * values
            self._clipping.add(name, values, encoding)
        samples = (encoding.image if layer.kind == "image" else encoding.detail)(values, source)
        if name == "restored":
            self._rounding.add(values, encoding, source)
        return samples

    def _scores(self, clean: Values, encodings: list[Encoding]) -> dict[str, float]:
        """Of the input, and of the restored file as it was written."""
        storing = self._recipe.storing
        before, to_reference = score(Values(self._picture), clean, storing.peak)
        gains = [whole / each.gain for whole, each in zip(to_reference, encodings, strict=True)]
        kind = self._outcome.job.formats["restored"]
        with open_picture(self._outcome.parts["restored"], storing.limits, kind) as written:
            after, _ = score(Values(written), clean, before["peak"], gains)
        for name in COUNTS:  # the result is not to blame for what the input lacked
            after[name] = max(after[name] - before[name], 0)
        return after | {f"input_{name}": before[name] for name in METRICS}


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
