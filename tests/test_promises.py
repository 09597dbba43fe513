"""What each release offered, and what users stored with it, keeps working.

released/ has a folder for each release, written by that release. Never change one.
"""

import inspect
import json
import os
import pickle
import shutil
from pathlib import Path

import click
import numpy as np
import pytest
import yaml
from helpers import ROOT, SAMPLES, photograph, psnr, rows, run, with_noise, write

import texfilt
from texfilt.cli import texfilt as command_line
from texfilt.pipeline.presets import built_in, load_preset
from texfilt.reports.record import read_report

RELEASES = sorted((ROOT / "tests/released").iterdir())
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def surface(release):
    return json.loads((release / "surface.json").read_text())


@pytest.fixture
def samples():
    for kind in ("noisy", "clean"):
        Path(kind).mkdir()
        for name in ("camera.png", "cat.png"):
            shutil.copy(SAMPLES / kind / name, kind)


def test_every_command_flag_and_preset_is_still_there(release):
    for name, flags in surface(release)["commands"].items():
        options = [p for p in command_line.commands[name].params if isinstance(p, click.Option)]
        assert set(flags) <= {flag for option in options for flag in option.opts}, name
    formats = next(p for p in command_line.commands["denoise"].params if p.name == "format")
    assert set(surface(release)["choices"]["--format"]) <= set(formats.type.choices)
    assert set(surface(release)["presets"]) <= set(built_in())


def test_every_python_name_keeps_its_arguments_places_and_defaults(release):
    assert set(surface(release)["names"]) <= set(texfilt.__all__)
    for name, released in surface(release)["functions"].items():
        now = inspect.signature(getattr(texfilt, name)).parameters
        for place, (argument, kind, default) in enumerate(released):
            found = now[argument]
            assert found.kind.name == kind, (name, argument)
            assert (None if found.default is found.empty else found.default) == default
            assert kind != "POSITIONAL_OR_KEYWORD" or list(now)[place] == argument
        added = [p for p in now.values() if p.name not in {each[0] for each in released}]
        assert all(p.default is not p.empty for p in added), name


@pytest.mark.parametrize("name", ["tuned.yaml", "balanced.yaml"])
def test_a_stored_preset_opens_whole(release, name):
    stored, settings = yaml.safe_load((release / name).read_text()), load_preset(release / name, {})
    assert settings.method_name == stored.pop("method")
    assert {key: settings[key.replace("-", "_")] for key in stored} == stored


def test_a_stored_preset_of_hybrid_keeps_its_passes_and_does_no_worse(release, samples):
    noisy, stored = with_noise(photograph()[:64, :64], 20), release / "balanced.yaml"
    values = yaml.safe_load(stored.read_text())
    del values["method"]
    np.testing.assert_array_equal(
        texfilt.denoise(noisy, 20, stored),
        texfilt.hybrid(noisy, 20, **{key.replace("-", "_"): each for key, each in values.items()}),
    )
    run("denoise noisy -o out --sigma 20 --reference clean --preset", stored)
    for name, row in rows(release / "baseline.json").items():
        assert rows()[name]["psnr"] >= row["psnr"] - 0.01


def margin_of_0_2_0(spectra, error):
    factors = np.exp(5 * min(error, 0.16)) * np.array([1, 1.3, 1.3])[: len(spectra), None]
    return factors * spectra * (spectra.max(axis=1, keepdims=True) / spectra) ** 0.3


def test_a_pickled_noise_opens_whole_and_means_the_same(release, monkeypatch):
    """A margin is the method's own and may improve, so the release's is put in its place."""
    if not (release / "noise").is_dir():
        pytest.skip("this release had no Noise to pickle")
    monkeypatch.setattr("texfilt.noise.margins.wide", margin_of_0_2_0)
    for name, facts in json.loads((release / "noise/facts.json").read_text()).items():
        noise = pickle.loads((release / f"noise/{name}.pickle").read_bytes())
        assert noise.as_json().items() >= facts.pop("json").items()
        assert {key: getattr(noise, key) for key in facts} == facts
        stored = np.load(release / f"noise/{name}.npz")
        image, axis = stored["image"], -1 if stored["image"].ndim == 3 else None
        result = texfilt.denoise(image, None, "training-free", axis, noise=noise)
        removed = np.std(image - stored["restored"])
        assert np.sqrt(np.mean((result - stored["restored"]) ** 2)) <= 0.05 * removed, name


def test_pickled_grain_is_removed_no_worse_with_todays_margin(release):
    if not (folder := release / "noise").is_dir():
        pytest.skip("this release had no Noise to pickle")
    noise = pickle.loads((folder / "grain.pickle").read_bytes())
    stored = np.load(folder / "grain.npz")
    clean = photograph("cat")[60:108, 70:118]
    result = texfilt.denoise(stored["image"], None, "training-free", -1, noise=noise)
    assert psnr(clean, result) >= psnr(clean, stored["restored"]) > psnr(clean, stored["image"])


@pytest.mark.parametrize("name", ["report.json", "baseline.json"])
def test_a_stored_report_opens_whole_and_still_gates(release, name, samples):
    records = read_report(release / name).records
    for record, row in zip(records, rows(release / name).values(), strict=True):
        assert record.as_json().items() >= row.items()
    run("denoise noisy -o out --reference clean")
    run("check out/report.json --baseline", release / name)
    for file, row in rows(release / name).items():
        assert rows()[file].keys() >= row.keys()
        assert rows()[file]["noise"].keys() >= row["noise"].keys()
    run("tv noisy -o out --reference clean")
    run("check out/report.json --baseline", release / name, status=1)


def test_stored_state_opens_whole(release, samples, monkeypatch):
    entries = [json.loads(line) for line in (release / "state.jsonl").read_text().splitlines()[1:]]
    Path("out/.texfilt").mkdir(parents=True)
    shutil.copy(release / "state.jsonl", "out/.texfilt")
    for entry in entries:  # outputs of the sizes and times that it lists
        for name, (size, time) in entry["outputs"].items():
            write(Path("out", name), np.zeros((1, 1), "uint8"))
            os.truncate(Path("out", name), size)
            os.utime(Path("out", name), ns=(time, time))
    with monkeypatch.context() as patch:
        patch.setattr("texfilt.batch.run.recipe_key", lambda _: entries[0]["key"])
        run("denoise noisy -o out --reference clean")
    for entry in entries:
        stored = entry["record"] | {"status": "skipped"}
        assert rows()[stored["name"]].items() >= stored.items()
    run("denoise noisy -o out --reference clean")  # a new version does each file again
    assert [row["status"] for row in rows().values()] == ["ok", "ok"]
