"""What an output folder remembers, so that a run can skip what is up to date."""

import contextlib
import hashlib
import json
import os
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from texfilt.batch import journal
from texfilt.batch.jobs import Job, Outcome, Recipe
from texfilt.batch.journal import Entry, Fingerprint
from texfilt.batch.locking import locked
from texfilt.batch.sources import Source
from texfilt.files.status import digest, status
from texfilt.reports.record import PASSED_OVER, Record
from texfilt.reports.text import changed_settings
from texfilt.version import __version__


def fingerprint(path: Path) -> Fingerprint:
    return {"status": status(path), "sha256": digest(path)}


def is_unchanged(before: Fingerprint, path: Path) -> bool:
    """A file that was only touched or copied is known by its content, and `before` is renewed."""
    if before.get("status") == status(path):
        return True
    now = fingerprint(path)
    if now["sha256"] != before.get("sha256"):
        return False
    before.update(now)
    return True


def recipe_key(recipe: Recipe) -> str:
    """Changes with anything that decides the results, the files of maps included."""
    storing, settings = recipe.storing, recipe.settings
    values = settings.as_values() | {k: digest(Path(v)) for k, v in settings.map_files().items()}
    facts = [__version__, settings.method_name, values, recipe.tile, *settings.weights()]
    facts += [storing.format, storing.depth, storing.quality, storing.peak, storing.dither]
    facts += [storing.layer_gain, storing.keep_dates, recipe.series, recipe.spacing]
    facts += [recipe.noise and recipe.noise.as_json()["model"]]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


class State:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._journal = folder / ".texfilt" / "state.jsonl"
        self.staging = folder / ".texfilt" / "staging"
        self.entries: dict[str, Entry] = {}  # by the input's name
        self._writers: dict[str, Entry | None] = {}  # by the output's name
        self._prefix = len(str(folder / "x")) - 1
        self._is_tidy = False
        self._loaded: list[int] | None = None  # the journal's status when it was read
        self._load()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Lock the folder, and clear what a killed run left."""
        with locked(self.folder):
            self._load()  # another run may have ended since
            shutil.rmtree(self.staging, ignore_errors=True)
            self.staging.mkdir(exist_ok=True)
            try:
                yield
            finally:
                shutil.rmtree(self.staging, ignore_errors=True)

    def wrote(self, output: Path) -> bool:
        """Whether any run wrote this file, whose path starts with the folder's."""
        return self.relative(output) in self._writers

    def relative(self, output: Path) -> str:
        return str(output)[self._prefix :].replace(os.sep, "/")

    def review(self, jobs: Sequence[Job], recipe: Recipe, key: str) -> dict[Source, Record | str]:
        """For each, the earlier record if all is as it was, and else what has changed."""
        verdicts = {job.source: self._verdict(job, recipe, key) for job in jobs}
        series = {
            source: tuple(own)
            for source, verdict in verdicts.items()
            if isinstance(verdict, Record) and (own := self.entries[source.name].series)
        }
        present = Counter(series.values())
        broken = (source for source, own in series.items() if present[own] != own[1])
        return verdicts | dict.fromkeys(broken, "its series has changed")

    def _verdict(self, job: Job, recipe: Recipe, key: str) -> Record | str:
        entry = self.entries.get(job.source.name)
        if entry is None or job.source.problem:
            return "it is new" if entry is None else "it has a problem"
        before = Record.from_json(entry.record)
        if entry.key != key:
            return _other_recipe(entry, before, recipe)
        is_picture = before.status != PASSED_OVER
        outputs = {layer: self.relative(path) for layer, path in job.outputs.items() if is_picture}
        try:
            if change := self._change(job, entry, outputs):
                return change
        except OSError:
            return "a file of it is missing"
        if entry.source != (source := os.path.abspath(job.source.path)):
            entry.source, self._is_tidy = source, False
        before.input, before.reference = (
            job.source.label,
            str(job.reference) if job.reference else None,
        )
        before.status, before.outputs = "skipped" if is_picture else PASSED_OVER, outputs
        before.preset_name = recipe.preset_name
        return before

    def _change(self, job: Job, entry: Entry, outputs: dict[str, str]) -> str:
        for role, path in (("input", job.source.path), ("reference", job.reference)):
            before: Fingerprint | None = getattr(entry, role)
            seen = before and before.get("status")
            if (before or path) and not (before and path and is_unchanged(before, path)):
                return f"its {role} has changed"
            self._is_tidy &= seen == (before and before["status"])
        for layer, name in outputs.items():
            if name not in entry.outputs:
                return f"its layer {layer} is new"
            try:
                if entry.outputs[name] != status(job.outputs[layer])[:2]:
                    return f"its result {name} has changed"
            except FileNotFoundError:
                return f"its result {name} is missing"
        if outputs and any(digest(copy) != digest(old) for copy, old in job.sidecars.items()):
            return "a file beside it has changed"
        return ""

    def losses(self, job: Job) -> Iterator[str]:
        """What publishing a job's results would overwrite, other than its own earlier ones."""
        for path in job.outputs.values():
            if not os.path.exists(path):
                continue
            name, now = self.relative(path), status(path)[:2]
            entry = self._writers.get(name)
            if name not in self._writers:
                yield f"{path} was replaced, which texfilt had no record of writing"
            elif entry and now not in (entry.outputs.get(name), entry.earlier.get(name)):
                yield f"{path} was replaced, though it had been edited since texfilt wrote it"
            elif entry and _is_another(entry.origin, job.source.path):
                yield f"{path} was replaced, though it came from another input, {entry.origin}"

    def add(self, outcome: Outcome, key: str, series: tuple[str, int] | None) -> None:
        job = outcome.job
        outputs = {self.relative(job.outputs[k]): status(v)[:2] for k, v in outcome.parts.items()}
        old = self.entries.get(job.source.name)
        entry = Entry(
            key,
            outcome.fingerprints["input"],
            outcome.fingerprints.get("reference"),
            outputs,
            sorted({*(old.written if old else ()), *outputs}),
            outcome.record.as_json(),
            __version__,
            os.path.abspath(job.source.path),
            old.earlier | old.sidecars | old.outputs if old else {},
            {self.relative(k): status(v)[:2] for k, v in outcome.sidecar_parts.items()},
            series,
        )
        journal.append(self._journal, entry)
        # The run's report holds the record, so it need not be kept twice.
        self._remember(replace(entry, record={"name": job.source.name, "input": job.source.label}))
        self._loaded = None

    def _remember(self, entry: Entry) -> None:
        self.entries[entry.record["name"]] = entry
        for name in entry.written:
            other = self._writers.get(name)
            if other is None or other.record["name"] == entry.record["name"]:
                self._writers[name] = entry
        self._writers |= dict.fromkeys(entry.outputs, entry)

    def _load(self) -> None:
        with contextlib.suppress(OSError):
            if self._loaded == (now := status(self._journal)):
                return
            self._loaded = now
        self.entries, self._writers, lines = {}, {}, 0
        for line in journal.read(self._journal):
            lines += 1
            if isinstance(line, Entry):
                self._remember(line)
            else:
                self._writers |= dict.fromkeys(line)
        self._is_tidy = lines == len(self.entries) and journal.ends_whole(self._journal)

    def forget(self, names: set[str]) -> None:
        """Some outputs that are gone. An entry that has none left goes too."""
        self._load()
        for key, entry in list(self.entries.items()):
            had_some = bool(entry.written)
            entry.written = [name for name in entry.written if name not in names]
            for statuses in (entry.outputs, entry.earlier, entry.sidecars):
                for name in names & statuses.keys():
                    del statuses[name]
            if had_some and not entry.written:
                del self.entries[key]
        journal.rewrite(self._journal, self.entries.values())

    def compact(self) -> None:
        """Rewrite the journal if it is new, cut short or out of date. Comes before `add`."""
        if not self._is_tidy:
            journal.rewrite(self._journal, self.entries.values())


def _other_recipe(entry: Entry, before: Record, recipe: Recipe) -> str:
    settings = recipe.settings
    if changed := changed_settings(before, settings.method_name, settings.as_values()):
        return changed
    if entry.version != __version__:
        return "another version of texfilt made it"
    if not set(before.weights) <= set(settings.weights()):
        return "the weights have changed"
    return "an option of the run has changed, such as --format, --depth, --noise or --series"


def _is_another(origin: str, path: Path) -> bool:
    """A folder that was moved holds the same inputs."""
    is_same_name = os.path.basename(origin) == path.name
    if not os.path.exists(origin):
        return not is_same_name
    return origin != os.path.abspath(path) and not os.path.samefile(origin, path)
