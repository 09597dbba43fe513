"""A report's main table, for a terminal, in Markdown or in LaTeX."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from texfilt.reports.record import Report, mean
from texfilt.reports.text import printable

# Heading and number format, by field.
_COLUMNS = {
    "sigma": ("sigma", ".4g"),
    "input_psnr": ("PSNR in", ".2f"),
    "psnr": ("PSNR", ".2f"),
    "estimated_psnr": ("PSNR (estimate)", ".2f"),
    "snr": ("SNR", ".2f"),
    "mae": ("MAE", ".4g"),
    "ssim": ("SSIM", ".4f"),
    "seconds": ("seconds", ".3f"),
}
_LATEX = {
    **{each: "\\" + each for each in "&%$#_{}"},
    **{each: f"{{{each}}}" for each in "[]*-`'"},  # after a row's end, or in a ligature
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


class Table(NamedTuple):
    cells: list[list[str]]  # the headings first
    labels: int  # the columns of text, which come before those of figures

    @classmethod
    def of(cls, labels: Sequence[str], rows: Sequence[dict[str, Any]]) -> "Table":
        """The text columns `labels`, then each figure that some row has."""
        figures = [name for name in _COLUMNS if any(row.get(name) is not None for row in rows)]
        figures = [name for name in figures if name not in labels]
        cells = [[*labels, *(_COLUMNS[name][0] for name in figures)]]
        for row in rows:
            numbers = [
                "-" if row.get(n) is None else format(row[n], _COLUMNS[n][1]) for n in figures
            ]
            cells.append([*(printable(row.get(label, "")) for label in labels), *numbers])
        return cls(cells, len(labels))

    def plain(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.cells, strict=True)]
        pads = self._by_kind(str.ljust, str.rjust)
        lines = (zip(pads, line, widths, strict=True) for line in self.cells)
        return "\n".join("  ".join(pad(c, w) for pad, c, w in line).rstrip() for line in lines)

    def markdown(self) -> str:
        lines = [[_in_markdown(cell) for cell in line] for line in self.cells]
        lines.insert(1, self._by_kind("---", "--:"))
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def latex(self) -> str:
        """It needs no package."""
        head, *rows = (" & ".join(map(_in_latex, line)) + r" \\" for line in self.cells)
        start = rf"\begin{{tabular}}{{{''.join(self._by_kind('l', 'r'))}}}"
        return "\n".join([start, r"\hline", head, r"\hline", *rows, r"\hline", "\\end{tabular}\n"])

    def _by_kind(self, label: Any, figure: Any) -> list[Any]:
        return [label] * self.labels + [figure] * (len(self.cells[0]) - self.labels)


def _in_markdown(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|~$])", r"\\\1", text)


def _in_latex(text: str) -> str:
    """A lone hyphen or apostrophe needs no braces."""
    return re.sub(r"[&%$#_{}\[\]*\\~^<>|`]|-(?=-)|'(?=')", lambda found: _LATEX[found[0]], text)


def main_table(report: Report) -> Table:
    """The ranking of a comparison, the rows of a sweep, or else the files."""
    if report.ranking is not None:
        failed = ["failed"] * any(entry["failed"] for entry in report.ranking)
        if not report.varied:
            return Table.of(["rank", "preset", *failed], report.ranking)
        order = list(dict.fromkeys(record.preset for record in report.records))
        entries = sorted(report.ranking, key=lambda entry: order.index(entry["preset"]))
        return Table.of([*report.varied, "rank", *failed], [e | e["varied"] for e in entries])
    rows = [
        vars(each) | {"file": each.name, "psnr": each.score("psnr"), "snr": each.score("snr")}
        for each in report.records
    ]
    if len(rows) > 1:
        rows.append({"file": "mean"} | {name: mean(report.records, name) for name in _COLUMNS})
    return Table.of(["file", "status"], rows)


def plain_table(report: Report) -> str:
    return main_table(report).plain()
