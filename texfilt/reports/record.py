"""A file's outcome. The summary, every report, resuming and the exit status come from these."""

import json
import math
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from texfilt.errors import INTERRUPTED, UsageError, explain
from texfilt.version import __version__

SCHEMA = 1
STATUSES = ("ok", "skipped", "failed")
METRICS = ("psnr", "snr", "mae", "ssim")
DIGEST_LENGTH = 16
COUNTS = ("lost_pixels", "alpha_changed")
_IN_OWN_UNITS = ("sigma", "mae", "input_mae")
NOT_CARRIED = "not carried: "  # starts the note on each thing that a result lacks
LOSS = "lost: "  # starts a note on a file that was overwritten
PASSED_OVER = "passed over"  # the status of a file that is left out of every report
WARNING = "warning: "  # starts a note on an option that did not suit the file


@dataclass
class Record:
    input: str
    name: str
    status: str = "ok"
    error: str | None = None
    outputs: dict[str, str] = field(default_factory=dict)  # relative to the output folder
    method: str | None = None
    preset: str | None = None  # in a comparison, which candidate this is
    parameters: dict[str, Any] = field(default_factory=dict)
    sigma: float | None = None
    noise: dict[str, Any] | None = None
    notes: list[str] = field(default_factory=list)
    seconds: float | None = None
    method_seconds: float | None = None  # without reading, estimating, writing and scoring
    reference: str | None = None
    peak: float | None = None
    psnr: float | None = None
    snr: float | None = None
    mae: float | None = None
    ssim: float | None = None
    input_psnr: float | None = None
    input_snr: float | None = None
    input_mae: float | None = None
    input_ssim: float | None = None
    estimated_psnr: float | None = None  # in a comparison that has no reference
    weights: list[str] = field(default_factory=list)  # the learned ones that were used
    stack: str | None = None  # how its slices were taken to be related
    found: dict[str, float] = field(default_factory=dict)  # by the method, for `auto` parameters
    varied: dict[str, Any] = field(default_factory=dict)  # in a sweep, this row's values
    layer_gain: float | None = None  # on the texture and the residual, in an integer file
    clipped: dict[str, float] = field(default_factory=dict)  # the share of each of those
    lost_pixels: int | None = None  # that the reference has, and the result has no value for
    alpha_changed: int | None = None  # the pixels whose alpha is not the reference's
    preset_name: str | None = None  # or file, that the run's settings came from
    repair: dict[str, Any] | None = None  # the defects that were found
    series: str | None = None  # the first and last of the files that it was denoised with
    dtype: str | None = None  # of the input, which with `peak` says what units its figures are in
    digests: dict[str, str] = field(default_factory=dict)  # of the input and the reference

    @classmethod
    def from_json(cls, row: dict[str, Any]) -> "Record":
        return cls(**{name: value for name, value in row.items() if name in cls.__annotations__})

    def as_json(self) -> dict[str, Any]:
        return dict(finite(vars(self)))

    def as_line(self) -> str:
        """`as_json` as text. Few records hold a NaN, and searching all for one is slow."""
        try:
            return json.dumps(vars(self), allow_nan=False)
        except ValueError:
            return json.dumps(self.as_json())

    def score(self, metric: str) -> float | None:
        """A metric, with the infinite decibels of a perfect match, which JSON holds as null."""
        value: float | None = getattr(self, metric)
        if metric in ("psnr", "snr") and self.mae == 0:
            return math.inf
        return value


@dataclass
class Report:
    records: list[Record]
    interrupted: bool = False
    ranking: list[dict[str, Any]] | None = None  # of a comparison, best first
    started: str | None = field(default_factory=lambda: now())  # when its run began
    passed_over: list[Record] = field(default_factory=list)

    @property
    def summary(self) -> dict[str, int]:
        return {status: sum(r.status == status for r in self.records) for status in STATUSES}

    @property
    def varied(self) -> list[str]:
        """The names that a sweep varied."""
        return list(self.records[0].varied) if self.records else []

    @property
    def exit_status(self) -> int:
        return INTERRUPTED if self.interrupted else int(self.summary["failed"] > 0)

    def as_json(self) -> str:
        """One file a line, so that a committed baseline makes short diffs."""
        rows = ",\n".join(f"  {record.as_line()}" for record in self.records)
        tail = {
            "summary": self.summary,
            "means": means(self.records),
            "interrupted": self.interrupted,
        }
        if self.ranking is not None:
            tail["ranking"] = self.ranking
        head = json.dumps({"schema": SCHEMA, "version": __version__, "started": self.started})
        return f'{head[:-1]},\n "files": [\n{rows}\n ],\n {json.dumps(finite(tail))[1:]}\n'


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def finite(value: Any) -> Any:
    """With null for NaN and infinity, which JSON does not have."""
    if isinstance(value, dict):
        return {key: finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def mean(records: list[Record], name: str) -> float | None:
    """Over the records that have a finite value. Figures in different units have no mean."""
    units = {(each.dtype, each.peak) for each in records if getattr(each, name) is not None}
    if name in _IN_OWN_UNITS and len(units) > 1:
        return None
    values = [value for each in records if (value := finite(getattr(each, name))) is not None]
    return sum(values) / len(values) if values else None


def means(records: list[Record]) -> dict[str, float | None]:
    return {name: mean(records, name) for name in (*METRICS, *(f"input_{m}" for m in METRICS))}


def read_report(path: Path) -> Report:
    """A report of this or any earlier release."""
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise UsageError(f"{path}: {explain(error)}") from None
    except (ValueError, RecursionError):
        raise UsageError(f"{path}: not a texfilt report: it is not JSON") from None
    if not isinstance(data, dict) or type(data.get("schema")) is not int or data["schema"] < 1:
        raise UsageError(f"{path}: not a texfilt report: it has no schema number")
    if data["schema"] > SCHEMA:
        raise UsageError(
            f"{path}: its schema, {data['schema']}, is newer than this texfilt's, {SCHEMA}; upgrade"
        )
    rows = data.get("files")
    if not isinstance(rows, list):
        raise UsageError(f"{path}: not a texfilt report: it has no list of files")
    for number, row in enumerate(rows, 1):
        if not _is_record(row):
            raise UsageError(
                f"{path}: not a texfilt report: entry {number} of its files is damaged"
            )
    records = [Record.from_json({"input": row["name"], **row}) for row in rows]
    return Report(records, bool(data.get("interrupted")), data.get("ranking"), data.get("started"))


def _is_record(row: Any) -> bool:
    if not (isinstance(row, dict) and isinstance(row.get("name"), str)):
        return False
    scores = [row[metric] for metric in (*METRICS, *COUNTS) if row.get(metric) is not None]
    are_numbers = all(type(score) in (int, float) and abs(score) < 1e308 for score in scores)
    are_tables = all(isinstance(row.get(key, {}), dict) for key in ("digests", "parameters"))
    return (
        are_numbers
        and are_tables
        and row.get("status") in STATUSES
        and isinstance(row.get("preset") or "", str)
    )
