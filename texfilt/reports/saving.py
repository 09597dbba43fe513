"""Write a report in the form that its file's extension names."""

import os
from collections.abc import Callable
from pathlib import Path

from texfilt.errors import UsageError
from texfilt.files.atomic import is_stream, replacing
from texfilt.reports.html import write_html
from texfilt.reports.previewing import Locate, TextureOf
from texfilt.reports.record import Report
from texfilt.reports.tables import main_table
from texfilt.reports.text import as_csv

_FORMS: dict[str, Callable[[Report], str]] = {
    ".json": Report.as_json,
    ".csv": as_csv,
    ".md": lambda report: main_table(report).markdown(),
    ".tex": lambda report: main_table(report).latex(),
}
_EXTENSIONS = (*_FORMS, ".html")


def check_report_path(path: Path) -> None:
    if is_stream(path) and path.suffix.lower() != ".html":
        return  # it gets JSON, unless its name says otherwise
    if path.suffix.lower() not in _EXTENSIONS:
        raise UsageError(f"{path}: a report's name ends in {', '.join(_EXTENSIONS)}")
    check_writable(path)


def check_writable(path: Path) -> None:
    """Find out before the work, not after it, that a file cannot be written."""
    if is_stream(path):
        return
    if os.path.isdir(path):
        raise UsageError(f"{path}: is a folder")
    folder = next(each for each in path.absolute().parents if os.path.lexists(each))
    if not folder.is_dir():
        raise UsageError(f"{path}: {folder} is not a folder")
    if not os.access(folder, os.W_OK) and not os.access(path, os.W_OK):
        raise UsageError(f"{path}: cannot write in {folder}")


def save_report(report: Report, path: Path, locate: Locate, texture_of: TextureOf) -> None:
    if path.suffix.lower() == ".html":
        write_html(report, path, locate, texture_of)
    else:
        save_text(report, path)


def save_text(report: Report, path: Path) -> None:
    """As JSON, unless the name says otherwise."""
    text = _FORMS.get(path.suffix.lower(), Report.as_json)(report)
    with replacing(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))
