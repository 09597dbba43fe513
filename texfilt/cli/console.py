"""What a command prints: data on standard output, and messages on standard error."""

import contextlib
import os
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import click

from texfilt import compiling
from texfilt.cli.progress import Progress
from texfilt.reports.record import LOSS, NOT_CARRIED, WARNING, Record, Report
from texfilt.reports.tables import plain_table
from texfilt.reports.text import first_of, printable


def _tell(message: str) -> None:
    clear_bar = "\r\033[K" if sys.stderr.isatty() else ""
    click.echo(f"{clear_bar}{printable(message)}", err=True)


def complain(message: str, kind: str = "error") -> None:
    _tell(f"{kind}: {message}")


@dataclass(frozen=True)
class Console:
    quiet: bool = False
    verbose: bool = False
    as_json: bool = False

    def say(self, message: str) -> None:
        if not self.quiet:
            _tell(message)

    def warn(self, messages: Iterable[str]) -> None:
        for message in () if self.quiet else messages:
            complain(message, "warning")

    def alert(self, messages: Iterable[str]) -> None:
        """Of inputs or results that were passed over or lost, which is told even when quiet."""
        for message in messages:
            complain(message, "warning")

    @contextlib.contextmanager
    def progress(self, count: int) -> Iterator[Progress]:
        """Of `count` files. Meanwhile it says once that kernels are being compiled, if they are."""
        first = threading.Lock()

        def announce() -> None:
            if first.acquire(blocking=False):
                self.say("compiling for this processor; later runs will not need to")

        style = "none" if self.quiet else "bar" if sys.stderr.isatty() else "lines"
        progress = Progress(count, style)
        compiling.listeners.append(announce)
        try:
            yield progress
        finally:
            compiling.listeners.remove(announce)
            progress.close()

    def tell_of(self, record: Record, reason: str = "") -> None:
        """As a file ends. A failure is told even when quiet."""
        if record.status == "failed":
            complain(f"{record.input}: {record.error}")
        elif self.verbose:
            details = [record.status, record.method, record.noise and record.noise["description"]]
            details += [reason and f"done because {reason}"]
            self.say(f"{record.input}: {', '.join(str(each) for each in details if each)}")

    def sum_up_notes(self, report: Report) -> None:
        """A line for each note, and one for all that the results lack."""
        files = defaultdict(list)
        for record in report.records:
            for note in record.notes if record.status == "ok" or not record.method else ():
                files[note].append(record.input)
        lacking = []
        for note, inputs in files.items():
            names = first_of(list(dict.fromkeys(inputs)))
            if note.startswith(NOT_CARRIED):
                lacking.append(f"{note.removeprefix(NOT_CARRIED)} ({names})")
            elif note.startswith(WARNING):
                self.warn([f"{names}: {note.removeprefix(WARNING)}"])
            elif note.startswith(LOSS):
                self.alert([note.removeprefix(LOSS)])
            else:
                self.say(f"note: {names}: {note}")
        if lacking:
            self.say(f"note: {NOT_CARRIED}{'; '.join(lacking)}")

    def _sum_up_passed_over(self, report: Report) -> None:
        causes = defaultdict(list)
        for record in report.passed_over:
            causes[record.error].append(record.input)
        for cause, listed in causes.items():
            names = list(dict.fromkeys(listed))
            count = f"{len(names)} pictures, " * (len(names) > 1)
            self.alert([f"passed over {count}{first_of(names)}: {cause}"] if cause else [])
        if report.passed_over and not report.records:
            folders = {os.path.dirname(each.input) or "." for each in report.passed_over}
            self.alert([f"no images in {first_of(sorted(folders))}"])

    def conclude(
        self,
        report: Report,
        table: Callable[[Report], str] | None = plain_table,
        with_notes: bool = True,
    ) -> None:
        """Print the report, and exit with its status."""
        self._sum_up_passed_over(report)
        if with_notes:
            self.sum_up_notes(report)
        if self.as_json:
            click.echo(report.as_json().rstrip())
        elif table and report.records and not self.quiet:
            click.echo(table(report))
        if report.interrupted:
            complain("interrupted")
        if len(report.records) > 1:
            self.say(", ".join(f"{count} {status}" for status, count in report.summary.items()))
        raise click.exceptions.Exit(report.exit_status)
