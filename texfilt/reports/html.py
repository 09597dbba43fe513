"""The HTML report: one page, and beside it a folder of previews that it loads on demand."""

import contextlib
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

from texfilt.errors import ImageError
from texfilt.files.atomic import replacing
from texfilt.reports import previewing
from texfilt.reports.previewing import PREVIEW_MARKER, TILE, Files, Locate, Names, TextureOf
from texfilt.reports.record import Record, Report, finite, means
from texfilt.reports.text import printable, settings_in_words
from texfilt.threads import parallel
from texfilt.version import __version__

_FIGURES = ("sigma", "input_psnr", "psnr", "estimated_psnr", "snr", "mae", "ssim", "seconds")


def write_html(report: Report, path: Path, locate: Locate, texture_of: TextureOf) -> None:
    import jinja2  # every command imports this module, and few write a page

    folder = path.with_name(f"{path.stem}_previews")
    files = [locate(record) if record.outputs else None for record in report.records]
    wanted = [each and previewing.names_of(each) for each in files]
    if any(wanted):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / PREVIEW_MARKER).touch()
    if not report.interrupted:
        _make_missing(list(zip(report.records, files, wanted, strict=True)), texture_of, folder)
        previewing.remove_others(wanted, folder)

    settings: dict[str, int] = {}  # few differ, so each is written once
    data = {
        "rows": [
            _row(record, previewing.described(each, folder), settings)
            for record, each in zip(report.records, wanted, strict=True)
        ],
        "settings": list(settings),
        "ranking": report.ranking,
        "varied": report.varied,
        "folder": quote(os.fsencode(folder.name)),
        "tile": TILE,
    }
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("page"))
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("report.html")
    text = template.render(
        data=finite(data), report=report, means=means(report.records), version=__version__
    )
    with replacing(path) as file:
        file.write(text.encode())


def _make_missing(
    rows: list[tuple[Record, Files | None, Names | None]], texture_of: TextureOf, folder: Path
) -> None:
    work = {
        name: (record, files, name == names.input)
        for record, files, names in rows
        if files and names
        for name in names
        if not (folder / f"{name}.json").exists()
    }
    if not work:
        return
    from texfilt.reports import previews  # which imports the codecs

    def make(name: str) -> None:
        record, files, is_input = work[name]
        with contextlib.suppress(ImageError):  # changed since the run; its row shows no picture
            if is_input:
                previews.write_input(files.source, folder / name)
            else:
                previews.write_layers(files, record, texture_of, folder / name)

    list(parallel(make, work))


def _row(
    record: Record, picture: dict[str, Any] | None, settings: dict[str, int]
) -> dict[str, Any]:
    figures = {name: getattr(record, name) for name in _FIGURES}
    return {
        "name": printable(record.name),
        "method": printable(record.preset or record.method or ""),
        "preset_name": printable(record.preset_name or ""),
        "repaired": printable((record.repair or {}).get("description", "")),
        "status": record.status,
        "message": printable(record.error or "; ".join(record.notes)),
        "noise": printable((record.noise or {}).get("description", "")),
        "settings": settings.setdefault(printable(settings_in_words(record)), len(settings)),
        "picture": picture,
        **{name: value for name, value in figures.items() if value is not None},
    }
