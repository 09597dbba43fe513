"""Run several presets on the same files, and rank them."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from texfilt.batch.jobs import Job, Outcome, Recipe
from texfilt.batch.run import Runner
from texfilt.batch.state import State
from texfilt.errors import explain
from texfilt.methods.parameter import AUTO
from texfilt.pipeline.brief import Brief
from texfilt.reports.metrics import decibels
from texfilt.reports.record import METRICS, Record, Report, mean
from texfilt.studies.candidate import Candidate
from texfilt.studies.trial import Trial, warn_of

_JUDGED_SIDE = 512  # without a reference, the middle of an image this wide is judged


def compare(
    runner: Runner,
    candidates: Sequence[Candidate],
    jobs: Mapping[str, Sequence[Job]],
    states: Mapping[str, State],
    force: bool,
    seed: int,
) -> tuple[Report, list[str]]:
    """Both mappings are by name. Gives a report on every file and preset, and warnings."""
    records: dict[str, list[Record]] = {}
    passed_over: list[Record] = []
    recipes = {each.name: each.recipe for each in candidates if not each.problem}
    for name, recipe, varied, _ in candidates:
        if runner.stop.is_set():
            break
        with states[name].held():
            done = runner.denoise(recipe, jobs[name], states[name], force)
        passed_over = done.passed_over or passed_over
        records[name] = [
            replace(each, preset=name, varied=dict(varied), outputs=_under(name, each.outputs))
            for each in done.records
        ]
    files = jobs[next(iter(recipes))]
    risks: dict[tuple[str, str], float] = {}
    doubts: dict[str, list[str]] = {}
    if files and not any(job.reference for job in files):
        by_key = {(name, each.name): each for name, rows in records.items() for each in rows}
        work = functools.partial(_estimate, recipes, seed, by_key, risks, doubts)
        runner.each(
            work,
            [
                replace(job, outputs={})
                for job in files
                if (next(iter(recipes)), job.source.name) in by_key
            ],
        )
    every = [record for rows in records.values() for record in rows]
    report = Report(
        every, runner.stop.is_set(), _ranking(records, risks), runner.started, passed_over
    )
    return report, list(warn_of(doubts))


def _under(folder: str, outputs: dict[str, str]) -> dict[str, str]:
    return {layer: (Path(folder) / path).as_posix() for layer, path in outputs.items()}


def _estimate(
    recipes: Mapping[str, Recipe],
    seed: int,
    records: Mapping[tuple[str, str], Record],
    risks: dict[tuple[str, str], float],
    doubts: dict[str, list[str]],
    outcome: Outcome,
) -> None:
    """Judge every preset on one file, against one model of its noise and with one probe."""
    file, first = outcome.job.source.name, next(iter(recipes.values()))
    sigmas = {recipe.settings["sigma"] for recipe in recipes.values()}
    brief = replace(Brief.of(first.settings), noise=sigmas.pop() if len(sigmas) == 1 else AUTO)
    whole = Trial.load(outcome.job, brief, first.storing)
    trial = whole.middle(_JUDGED_SIDE).probed(np.random.default_rng(seed))
    doubts[file] = list(trial.doubts())
    for name, recipe in recipes.items():
        record = records.get((name, file))
        if record and record.status != "failed":
            try:
                risk = risks[name, file] = trial.error(recipe.settings)
            except Exception as error:  # one method must not cost the others their estimates
                record.notes.append(f"no risk estimate: {explain(error)}")
            else:
                record.estimated_psnr = decibels(1, risk) if risk > 0 else None


def _ranking(
    records: Mapping[str, list[Record]], risks: Mapping[tuple[str, str], float]
) -> list[dict[str, Any]]:
    """By quality on the files that it finished, and behind every preset that failed fewer."""
    entries = []
    for name, rows in records.items():
        estimates = [risks[name, row.name] for row in rows if (name, row.name) in risks]
        risk = float(np.mean(estimates)) if estimates else math.inf
        entry: dict[str, Any] = {
            "preset": name,
            "varied": rows[0].varied if rows else {},
            **{metric: mean(rows, metric) for metric in METRICS},
            "estimated_psnr": decibels(1, risk) if 0 < risk < math.inf else None,
            "is_estimate": bool(risks),
            "seconds": mean(rows, "method_seconds"),
            "failed": sum(row.status == "failed" for row in rows),
        }
        scores = [score for row in rows if (score := row.score("psnr")) is not None]
        loss = -float(np.mean(scores)) if scores else risk
        entries.append(((entry["failed"], loss, entry["seconds"] or 0), entry))
    entries.sort(key=lambda pair: pair[0])
    return [{"rank": rank, **entry} for rank, (_, entry) in enumerate(entries, 1)]
