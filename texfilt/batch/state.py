"""What an output folder remembers, so that a run can skip what is up to date.

The journal is JSON lines: a header, then an entry for each finished file. An entry is written
before its outputs get their names and holds their sizes and times, which a rename keeps. So
after a kill at any moment, an entry is either true or plainly false.
"""

import contextlib
import hashlib
import json
import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from texfilt.batch.jobs import Job, Outcome, Recipe
from texfilt.batch.locking import locked
from texfilt.errors import UsageError, explain
from texfilt.files.atomic import replacing
from texfilt.reports.record import Record
from texfilt.version import __version__

SCHEMA = 1
_HEADER = json.dumps({"schema": SCHEMA}) + "\n"

Fingerprint = dict[str, Any]


def fingerprint(path: Path) -> Fingerprint:
    return {"status": _status(path), "sha256": _digest(path)}


def _status(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def recipe_key(recipe: Recipe) -> str:
    """Changes with anything that decides the results, the files of maps included."""
    storing, settings = recipe.storing, recipe.settings
    values = settings.as_values() | {k: _digest(Path(v)) for k, v in settings.map_files().items()}
    facts = [__version__, settings.method_name, values, recipe.tile]
    facts += [storing.format, storing.depth, storing.quality, storing.peak, storing.dither]
    facts += [storing.layer_gain, *settings.weights()]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


class State:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._journal = folder / ".texfilt" / "state.jsonl"
        self.staging = folder / ".texfilt" / "staging"
        self._entries: dict[str, dict[str, Any]] = {}
        self._written: set[str] = set()
        self._is_tidy = False
        self._loaded: list[int] | None = None  # the journal's status when it was read
        self._load()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Lock the folder, and clear what a killed run left."""
        with locked(self._folder):
            self._load()  # another run may have ended since
            shutil.rmtree(self.staging, ignore_errors=True)
            self.staging.mkdir(exist_ok=True)
            try:
                yield
            finally:
                shutil.rmtree(self.staging, ignore_errors=True)

    def wrote(self, output: Path) -> bool:
        """Whether any run wrote this file, whose path starts with the folder's."""
        return self.relative(output) in self._written

    def relative(self, output: Path) -> str:
        return output.relative_to(self._folder).as_posix()

    def finished(self, job: Job, key: str) -> Record | None:
        """The earlier record, if its inputs, recipe and outputs are all as they were."""
        entry = self._entries.get(job.source.name)
        if entry is None or entry["key"] != key or job.source.problem:
            return None
        outputs = {layer: self.relative(path) for layer, path in job.outputs.items()}
        try:
            for layer, name in outputs.items():
                if entry["outputs"].get(name) != _status(job.outputs[layer])[:2]:
                    return None
            if any(_digest(copy) != _digest(original) for copy, original in job.sidecars.items()):
                return None
            for role, path in (("input", job.source.path), ("reference", job.reference)):
                if not self._is_unchanged(entry[role], path):
                    return None
        except OSError:
            return None
        now, before = Outcome.of(job).record, Record.from_json(entry["record"])
        return replace(
            before, input=now.input, reference=now.reference, status="skipped", outputs=outputs
        )

    def _is_unchanged(self, before: Fingerprint | None, path: Path | None) -> bool:
        """A file that was only touched or copied is known by its content."""
        if before is None or path is None:
            return before is None and path is None
        if before["status"] == _status(path):
            return True
        now = fingerprint(path)
        if now["sha256"] != before["sha256"]:
            return False
        before.update(now)
        self._is_tidy = False
        return True

    def add(self, outcome: Outcome, key: str) -> None:
        job = outcome.job
        outputs = {self.relative(job.outputs[k]): _status(v)[:2] for k, v in outcome.parts.items()}
        earlier = self._entries.get(job.source.name, {}).get("written", [])
        entry = {
            "key": key,
            "input": outcome.fingerprints["input"],
            "reference": outcome.fingerprints.get("reference"),
            "outputs": outputs,
            "written": sorted({*earlier, *outputs}),  # by any run, whatever its layers and format
            "record": outcome.record.as_json(),
        }
        with self._journal.open("a", encoding="ascii") as journal:
            journal.write(json.dumps(entry) + "\n")

    def _load(self) -> None:
        try:
            if self._loaded == (status := _status(self._journal)):
                return
            self._loaded = status
            header, *lines = self._journal.read_bytes().split(b"\n")
        except (FileNotFoundError, NotADirectoryError):
            return
        except OSError as error:
            raise UsageError(f"{self._journal}: {explain(error)}") from None
        try:
            is_newer = json.loads(header)["schema"] > SCHEMA
        except (ValueError, KeyError, TypeError):
            return  # damaged, so everything is done again
        if is_newer:
            raise UsageError(
                f"{self._journal}: a newer texfilt wrote it; upgrade, or remove it to start again"
            )
        for line in lines:
            with contextlib.suppress(
                ValueError, LookupError, TypeError, AttributeError
            ):  # a kill can cut a line
                entry = json.loads(line)
                if entry.keys() >= {"key", "input", "reference", "outputs", "written"}:
                    self._entries[entry["record"]["name"]] = entry
                    self._written.update(entry["written"])
        self._is_tidy = len(lines) == len(self._entries) + 1 and not lines[-1]

    def compact(self) -> None:
        """Rewrite the journal if it is new, cut short or out of date. Comes before `add`."""
        if not self._is_tidy:
            with replacing(self._journal) as file:
                file.write(_HEADER.encode())
                file.writelines(
                    f"{json.dumps(entry)}\n".encode() for entry in self._entries.values()
                )
