"""`tune` and `compare`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import SAMPLES, photograph, report, run, with_noise, write

from texfilt.methods import METHODS
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.survey import survey
from texfilt.studies.trial import Trial

NOISY, CLEAN = SAMPLES / "noisy", SAMPLES / "clean"


def mean_psnr(preset):
    run("denoise", NOISY, f"-o out --save restored --preset {preset} --reference", CLEAN)
    return report()["means"]["psnr"]


@pytest.mark.parametrize("method", ["perona-malik", "wave-atoms", "hybrid"])
def test_the_risk_estimate_is_near_the_true_error(method):
    clean = np.hstack([photograph(), photograph("brick")])[..., None]
    blind = Trial(survey(with_noise(clean, 25), Brief(25)), None, 255).probed(
        np.random.default_rng(1)
    )
    truth = replace(blind, clean=clean).error(Settings(method))
    assert blind.error(Settings(method)) == pytest.approx(truth, abs=0.03 * 25**2 / 255**2)


def test_tuning_gains_with_a_reference_and_nearly_as_much_without():
    run("tune perona-malik", NOISY, "-o with.yaml --reference", CLEAN)
    for name in ("without", "again"):
        assert "risk estimate" in run("tune perona-malik", NOISY, f"-o {name}.yaml --seed 3").stderr
    assert Path("again.yaml").read_text() == Path("without.yaml").read_text()
    with_reference = mean_psnr("with.yaml")
    assert with_reference > mean_psnr("perona-malik") + 0.1
    assert mean_psnr("without.yaml") > with_reference - 0.2


@pytest.mark.parametrize("method", METHODS)
def test_every_method_tunes_within_a_budget_and_never_below_its_defaults(method, pairs):
    run("tune", method, "noisy/a.png -o p.yaml --reference clean --budget 0.3")
    scores = []
    for preset in ("p.yaml", method):
        run(f"denoise noisy/a.png -o out --preset {preset} --reference clean")
        scores.append(report()["means"]["psnr"])
    assert scores[0] >= scores[1] - 0.005


@pytest.mark.parametrize(
    ("decibels", "options", "moves"),
    [(0.02, "", False), (0.2, "", True), (0.02, "--reference clean", True)],
)
def test_tune_trusts_a_slight_gain_only_from_a_reference(
    decibels, options, moves, pairs, monkeypatch
):
    def error(_trial, settings):
        return 0.01 * 10 ** (-decibels / 10 * (settings["strength"] != 1))

    monkeypatch.setattr(Trial, "error", error)
    run("tune fast noisy/a.png -o p.yaml", options)
    assert (yaml.safe_load(Path("p.yaml").read_text())["strength"] != 1) == moves


def test_tune_says_when_the_noise_breaks_its_assumptions_or_is_absent():
    write("photons.tif", np.random.default_rng(0).poisson(photograph() / 4).astype("uint16"))
    assert "may mislead" not in run("tune tv photons.tif -o p.yaml").stderr
    write("burnt.png", with_noise(2 * photograph(), 20).clip(0, 255).astype("uint8"))
    assert "clipped at black or white" in run("tune tv burnt.png -o q.yaml").stderr
    write("flat.png", np.zeros((20, 20), "uint8"))
    assert "no image with noise" in run("tune tv flat.png -o none.yaml", status=1).stderr
    assert not Path("none.yaml").exists()


def test_compare_ranks_alike_with_and_without_a_reference():
    rankings = []
    for options in (["--reference", str(CLEAN)], []):
        printed = run("compare", NOISY, "-o out -m tv,fast --preset wave-atoms", options).stdout
        rankings.append(report()["ranking"])
        assert ("estimate" in printed) == rankings[-1][0]["is_estimate"] == (not options)
    assert [[entry["preset"] for entry in each] for each in rankings] == [
        ["fast", "wave-atoms", "tv"]
    ] * 2
    assert all(entry["seconds"] > 0 for entry in rankings[0])


def test_compare_runs_everything_by_default(pairs):
    run("compare noisy/a.png -o out --reference clean")
    assert {row["method"] for row in report()["files"]} == set(METHODS)
    assert all(Path("out", row["outputs"]["restored"]).exists() for row in report()["files"])


def test_one_failure_leaves_the_comparison_standing(pairs):
    Path("wild.yaml").write_text(
        "{method: curvelet-diffusion, flux: shrunk, k: 50, iterations: 5000}"
    )
    assert "diverged" in run("compare noisy -o out -m wild.yaml,tv", status=1).stderr
    assert [(entry["preset"], entry["failed"]) for entry in report()["ranking"]] == [
        ("tv", 0),
        ("wild", 2),
    ]
    assert Path("out/report.html").exists()
