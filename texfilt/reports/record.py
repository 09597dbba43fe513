"""A file's outcome. The summary, every report, resuming and the exit status come from these."""

import json
import math
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from texfilt.errors import INTERRUPTED, UsageError, explain
from texfilt.version import __version__

SCHEMA = 1
STATUSES = ("ok", "skipped", "failed")
METRICS = ("psnr", "snr", "mae", "ssim")
NOT_CARRIED = "not carried: "  # starts the note on each thing that a result lacks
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

    @classmethod
    def from_json(cls, row: dict[str, Any]) -> "Record":
        return cls(**{each.name: row[each.name] for each in fields(cls) if each.name in row})

    def as_json(self) -> dict[str, Any]:
        return dict(finite(vars(self)))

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

    @property
    def summary(self) -> dict[str, int]:
        return {status: sum(r.status == status for r in self.records) for status in STATUSES}

    @property
    def exit_status(self) -> int:
        return INTERRUPTED if self.interrupted else int(self.summary["failed"] > 0)

    def as_json(self) -> str:
        """One file a line, so that a committed baseline makes short diffs."""
        rows = ",\n".join(f"  {json.dumps(record.as_json())}" for record in self.records)
        tail = {
            "summary": self.summary,
            "means": means(self.records),
            "interrupted": self.interrupted,
        }
        if self.ranking is not None:
            tail["ranking"] = self.ranking
        head = json.dumps({"schema": SCHEMA, "version": __version__})
        return f'{head[:-1]},\n "files": [\n{rows}\n ],\n {json.dumps(finite(tail))[1:]}\n'


def finite(value: Any) -> Any:
    """With null for NaN and infinity, which JSON does not have."""
    if isinstance(value, dict):
        return {key: finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def mean(records: list[Record], name: str) -> float | None:
    """Over the records that have a finite value."""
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
    return Report(records, bool(data.get("interrupted")), data.get("ranking"))


def _is_record(row: Any) -> bool:
    if not (isinstance(row, dict) and isinstance(row.get("name"), str)):
        return False
    scores = [row[metric] for metric in METRICS if row.get(metric) is not None]
    are_numbers = all(type(score) in (int, float) and abs(score) < 1e308 for score in scores)
    return (
        are_numbers and row.get("status") in STATUSES and isinstance(row.get("preset") or "", str)
    )
