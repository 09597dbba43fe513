"""Names and settings as text, and reports as CSV."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from texfilt.methods import METHODS
from texfilt.pipeline.settings import parameters_of
from texfilt.reports.record import Record, Report


def printable(text: object) -> str:
    """With escapes for control characters and undecodable bytes, which a name may hold."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def first_of(names: Sequence[str]) -> str:
    return names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else "")


def settings_in_words(record: Record) -> str:
    """The method, and those of its values that are not its defaults."""
    if record.method not in METHODS:
        return ""
    declared = parameters_of(METHODS[record.method])
    changed = [
        f"{declared[name].option} {str(value).lower() if isinstance(value, bool) else value}"
        for name, value in record.parameters.items()
        if name in declared and value != declared[name].default
    ]
    words = f"The method is {record.method}, with {', '.join(changed) or 'its defaults'}."
    if record.stack:
        relation = {"volume": "a volume", "time": "a time-lapse"}.get(
            record.stack, "separate pages"
        )
        words += f" The slices were denoised as {relation}."
    return words + (f" The weights are {' and '.join(record.weights)}." if record.weights else "")


def changed_settings(before: Record, method: str | None, values: Mapping[str, Any]) -> str:
    """In words, or nothing. A key that one side lacks has its default."""
    if before.method != method:
        return f"method {before.method} is now {method}"
    declared = parameters_of(METHODS[method]) if method in METHODS else {}
    defaults = {name: each.default for name, each in declared.items()}
    old, new = defaults | before.parameters, defaults | dict(values)
    return ", ".join(
        f"{name.replace('_', '-')} {old.get(name)} is now {new.get(name)}".lower()
        for name in old | new
        if old.get(name) != new.get(name)
    )


def as_csv(report: Report) -> str:
    """In a sweep, each varied name is a column."""
    varied = report.varied
    names = [*varied, *(each.name for each in fields(Record) if each.name not in varied)]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(names)
    for record in report.records:
        row = record.as_json() | record.varied
        writer.writerow(_cell(row[name]) for name in names)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, dict | list):
        return json.dumps(value) if value else ""
    # A spreadsheet would run these as formulas.
    if isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r", "\n")
    ):
        return "'" + value
    return value
